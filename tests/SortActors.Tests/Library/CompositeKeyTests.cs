using System.Globalization;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Library;

/// <summary>Tuples, byte strings and placed nulls, against orders that are spelled out item by item.</summary>
public sealed class CompositeKeyTests(Guest guest) : IClassFixture<Guest>
{
    private static readonly string?[] s_words = [null, "", "a", "A", "b", "B", "ä", "a\0", "ab", "z"];
    private static readonly byte[]?[] s_bytes = [null, [], [0], [0, 0], [0, 1], [1], [1, 0], [2], [127], [128], [255], [255, 255]];
    private static readonly StringComparer s_ordinal = StringComparer.Ordinal;

    private static readonly Item[] s_items = [.. Enumerable.Range(0, 500).Select(id => new Random(id) is var random
        ? new Item(
            id, s_words[random.Next(s_words.Length)], random.Next(4) is > 0 and var n ? n - 2 : null, s_bytes[random.Next(s_bytes.Length)])
        : null!)];

    private static IOrderedEnumerable<Item> ByWordAndNumber => s_items.OrderBy(item => item.Word, s_ordinal).ThenBy(item => item.Number);

    [Fact]
    public async Task Strings_are_ordinal_wherever_a_key_or_a_record_holds_them()
    {
        string[] words = ["a", "B", "A", "b"], expected = ["A", "B", "a", "b"];
        Assert.Equal(expected, await guest.Sorter.SortByAsync(words, word => (word, 0)));
        Assert.Equal(expected, await guest.Sorter.SortByAsync(words, word => (object)word));
        Assert.Equal(expected, await guest.Sorter.SortByAsync(words, word => (IComparable)(1, word)));
        Assert.Equal(expected, await guest.Sorter.SortByAsync(words, word => (0, (object)Tuple.Create(word))));
        Assert.Equal(expected, (await guest.Sorter.SortAsync(words.Select(word => (word, 0)))).Select(record => record.word));
        Assert.Equal(expected, await guest.Sorter.SortAsync<object>(words));

        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(words.Select(word => Tuple.Create(word))));
        var partitioner = await shards.PartitionAsync(4);
        Assert.Equal([0, 1, 2, 3], expected.Select(word => partitioner.PartOf(Tuple.Create(word), null)));
    }

    [Fact]
    public async Task Tuples_of_any_form_go_to_the_kernels()
    {
        await CheckAsync(ByWordAndNumber, item => (item.Word, item.Number));
        await CheckAsync(ByWordAndNumber, item => Tuple.Create(item.Word, item.Number));
        await CheckAsync(
            ByWordAndNumber, item => ((DayOfWeek?)DayOfWeek.Friday, Tuple.Create(ValueTuple.Create(item.Word)), (1m, item.Number)));
        await CheckAsync(ByWordAndNumber, item => (1, 2L, 3.0, 'c', true, Guid.Empty, DateTime.MinValue, item.Word, item.Number));
        await CheckAsync(ByWordAndNumber, item => Tuple.Create(1, 2, 3, 4, 5, 6, item.Word, item.Number));
        await CheckAsync(ByWordAndNumber, item => item.Word is null ? (null, item.Number) : (((string, int)?)(item.Word, 0), item.Number));
        await CheckAsync(s_items.OrderBy(item => item.Word, s_ordinal), item => item.Word is null ? null : Tuple.Create(item.Word));
        await CheckAsync(s_items.OrderBy(item => item.Number).ThenBy(item => -item.Id), item => (item.Number, -item.Id));
    }

    [Fact]
    public async Task A_tuple_with_an_item_that_only_compares_still_has_ordinal_strings()
    {
        await CheckAsync(ByWordAndNumber, item => (item.Word, (Int128?)item.Number), isBinary: false);
        await CheckAsync(ByWordAndNumber, item => (item.Word, item.Number is { } number ? new Grade(number) : null), isBinary: false);
    }

    [Fact]
    public async Task Byte_strings_are_unsigned_with_a_prefix_first()
    {
        var expected = s_items.OrderBy(item => item.Bytes is null ? null : Convert.ToHexString(item.Bytes), s_ordinal);
        await CheckAsync(expected, item => item.Bytes);
        await CheckAsync(expected, item => item.Bytes is null ? default(ReadOnlyMemory<byte>?) : item.Bytes);
        await CheckAsync(expected.ThenBy(item => item.Number), item => (item.Bytes is not null, item.Bytes.AsMemory(), item.Number));
        Assert.Equal(s_bytes, await guest.Sorter.SortAsync(Enumerable.Reverse(s_bytes)));
    }

    [Theory, InlineData(false, false), InlineData(false, true), InlineData(true, false), InlineData(true, true)]
    public async Task Nulls_go_where_they_are_told_in_either_direction(bool descending, bool last)
    {
        var words = Then(s_items.OrderBy(item => item.Word is null == last), item => item.Word, s_ordinal);
        var both = Then(words.ThenBy(item => item.Number is null == last), item => item.Number);
        await CheckAsync(words, Placed(item => item.Word));
        await CheckAsync(both, Placed(item => (item.Word, item.Number)));
        await CheckAsync(words.ThenBy(item => item.Number), Placed(item => item.Word).ThenBy(item => item.Number));

        // This comparer would throw on a null.
        var strict = Comparer<string?>.Create((a, b) => a!.Length - b!.Length);
        await CheckAsync(
            Then(s_items.OrderBy(item => item.Word is null == last), item => item.Word?.Length), Placed(item => item.Word, strict));

        IOrderedEnumerable<Item> Then<TKey>(IOrderedEnumerable<Item> items, Func<Item, TKey> key, IComparer<TKey>? comparer = null) =>
            items.CreateOrderedEnumerable(key, comparer, descending);

        Ordering<Item> Placed<TKey>(Func<Item, TKey> key, IComparer<TKey>? comparer = null)
        {
            var order = descending ? Ordering<Item>.ByDescending(key, comparer) : Ordering<Item>.By(key, comparer);
            return last ? order.NullsLast() : order.NullsFirst();
        }
    }

    [Fact]
    public async Task A_comparison_sorts_stably_and_null_still_means_the_default_order()
    {
        var expected = s_items.OrderBy(item => item.Number).ToArray();
        Assert.Equal(expected, await guest.Sorter.SortAsync(s_items, (a, b) => Nullable.Compare(a.Number, b.Number)));
        Assert.Equal(
            expected.Chunk(100), await guest.Sorter.SortIntoPartsAsync(s_items, 5, (a, b) => Nullable.Compare(a.Number, b.Number)));
        Assert.Equal<int[]>([1, 2], await guest.Sorter.SortAsync([2, 1], null));
        Assert.Equal<int?[]>([1, 2, null], await guest.Sorter.SortAsync([2, null, 1], Ordering<int?>.Default.NullsLast()));
    }

    [Fact]
    public void A_comparer_that_is_given_for_a_tuple_is_honoured()
    {
        Assert.True(Ordering<int>.By(i => (i, i), Comparer<(int, int)>.Default).Keys[0].IsBinary);
        Assert.Equal(
            Math.Sign(CultureInfo.CurrentCulture.CompareInfo.Compare("a", "B")),
            Math.Sign(Ordering<string>.By(word => (word, 0), Comparer<(string, int)>.Default).Compare("a", "B")));
    }

    private static byte[] Encoded<TKey>(KeyOrder<TKey> order, TKey key)
    {
        using var batch = new RecordBatch(1, 0);
        var length = order.Encoder!.Encode(key, batch, 0);
        return batch.KeySpace(length, length)[..length].ToArray();
    }

    private async Task CheckAsync<TKey>(IEnumerable<Item> expected, Func<Item, TKey> key, bool isBinary = true)
    {
        var order = Ordering<Item>.By(key);
        Assert.Equal(isBinary, order.Keys[0].IsBinary);
        await CheckAsync(expected, order);

        // A native program takes keys apart boxed, and must agree with the other nodes of its cluster.
        foreach (var nullsGreatest in new[] { false, true })
        {
            var (typed, boxed) = (KeyOrder<TKey>.Of(null, nullsGreatest), KeyOrders.Create<object?>(typeof(TKey), nullsGreatest));
            Assert.Equal(s_items.OrderBy(key, typed.Comparer), s_items.OrderBy(item => key(item), boxed.Comparer));
            Assert.Equal(isBinary, boxed.Encoder is not null);
            Assert.All(isBinary ? s_items : [], item => Assert.Equal(Encoded(typed, key(item)), Encoded(boxed, key(item))));
        }
    }

    private async Task CheckAsync(IEnumerable<Item> expected, Ordering<Item> order)
    {
        var ids = expected.Select(item => item.Id).ToArray();
        var input = SortInput.From(s_items, order) with { SplitSize = 70 };
        Assert.Equal(ids, s_items.Order(order).Select(item => item.Id));
        Assert.Equal(ids, (await guest.Sorter.SortAsync(s_items, order)).Select(item => item.Id));
        Assert.Equal(ids, (await guest.SortAsync(input with { Codec = RecordCodec.Json<Item>() })).Select(item => item.Id));
    }

    private sealed record Item(int Id, string? Word, int? Number, byte[]? Bytes);

    /// <summary>It lacks the untyped <see cref="IComparable"/>.</summary>
    private sealed record Grade(int Value) : IComparable<Grade>
    {
        public int CompareTo(Grade? other) => Value.CompareTo(other!.Value);
    }
}
