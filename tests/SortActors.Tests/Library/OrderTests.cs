using System.Globalization;
using System.Runtime.InteropServices;

namespace HistoSort.Tests.Library;

/// <summary>Every kind of key against LINQ's stable sort, in one split and in many.</summary>
public sealed class OrderTests(Guest guest) : IClassFixture<Guest>
{
    private const int Count = 600;

    private enum Level : sbyte
    {
        Least = sbyte.MinValue,
        Zero = 0,
        Most = sbyte.MaxValue,
    }

    [Fact]
    public async Task Integers_sort_as_values_and_as_keys()
    {
        await CheckAsync(random => random.NextInt64(long.MinValue, long.MaxValue), long.MinValue, long.MaxValue, 0, -1);
        await CheckAsync(random => (ulong)random.NextInt64(long.MinValue, long.MaxValue), ulong.MaxValue, 0ul);
        await CheckAsync(random => random.Next(int.MinValue, int.MaxValue), int.MinValue, int.MaxValue, 0, -1);
        await CheckAsync(random => (uint)random.NextInt64(), uint.MaxValue, 0u);
        await CheckAsync(random => (short)random.Next());
        await CheckAsync(random => (char)random.Next());
        await CheckAsync(random => random.Next(2) == 0);
        await CheckAsync(random => (Level)random.Next(), Level.Least, Level.Zero, Level.Most);
        await CheckAsync(random => (DayOfWeek)random.Next(-3, 9));
    }

    [Fact]
    public async Task Floats_keep_their_bits_with_NaN_first_and_the_zeros_tied()
    {
        double[] twins = [0.0, -0.0, double.NaN, -double.NaN, BitConverter.Int64BitsToDouble(0x7FF0_0000_0000_0001)];
        await CheckBitsAsync(
            random => (random.NextDouble() - 0.5) * 1e9,
            double.NegativeInfinity,
            double.PositiveInfinity,
            double.Epsilon,
            -double.Epsilon,
            0);
        await CheckBitsAsync(random => random.NextDouble() - 0.5, twins);
        await CheckBitsAsync(random => random.NextSingle() - 0.5f, float.MinValue, float.MaxValue, 0);
        await CheckBitsAsync(random => random.NextSingle() - 0.5f, 0f, -0f, float.NaN, -float.NaN);
    }

    [Fact]
    public async Task A_lone_negative_zero_is_noticed_wherever_it_lies()
    {
        for (var place = 1; place < 20; place++)
        {
            var values = new double[20];
            values[place] = -0.0;
            Assert.Equal(place, Array.FindIndex(await guest.Sorter.SortAsync(values), double.IsNegative));
        }
    }

    [Fact]
    public async Task Dates_sort_by_their_instant_and_keep_their_kind_and_offset()
    {
        var day = new DateTime(2020, 2, 29);
        await CheckBitsAsync(
            random => DateTime.SpecifyKind(day.AddDays(random.Next(9)), (DateTimeKind)random.Next(3)),
            DateTime.MinValue,
            DateTime.MaxValue);
        await CheckAsync(
            random => new DateTimeOffset(day.AddHours(random.Next(9)), TimeSpan.FromHours(random.Next(-4, 4))), DateTimeOffset.MaxValue);
        await CheckAsync(random => DateOnly.FromDayNumber(random.Next(3_000_000)), DateOnly.MinValue, DateOnly.MaxValue);
        await CheckAsync(random => new TimeOnly(random.NextInt64(TimeSpan.TicksPerDay)));
        await CheckAsync(random => TimeSpan.FromTicks(random.NextInt64(-1000, 1000)), TimeSpan.MinValue, TimeSpan.MaxValue);
    }

    [Fact]
    public async Task Decimals_guids_nullables_and_types_that_only_compare_keep_their_own_order()
    {
        await CheckAsync(
            random => new decimal(random.Next(200), 0, random.Next(2), random.Next(2) == 0, (byte)random.Next(29)),
            decimal.MinValue,
            decimal.MaxValue,
            1.0m,
            1.00m,
            0m);
        await CheckAsync(random => new Guid(random.GetItems<byte>([0, 1, 127, 128, 255], 16)));
        await CheckAsync<int?>(random => random.Next(-9, 9), null, int.MinValue);
        await CheckAsync<Level?>(random => (Level)random.Next(), null, Level.Least);
        await CheckAsync<double?>(random => random.Next(3), null, double.NaN);
        await CheckAsync<Version?>(random => new Version(random.Next(9), random.Next(9)), [null]);
        await CheckAsync<Int128?>(random => random.Next(9), [null]);
    }

    [Fact]
    public async Task Strings_are_ordinal_with_null_first()
    {
        char[] units =
            ['\0', '\u0001', '\u0002', '\u0003', 'a', 'B', '\u007F', '\u0080', 'é', '\u3FFF', '\u4000', '\uD83C', '\uFF21', '\uFFFF'];
        await CheckAsync(
            Draw(random => new string(random.GetItems(units, random.Next(4))), null, "", "a", new string('a', 100_000)),
            StringComparer.Ordinal);
    }

    [Fact]
    public async Task A_comparer_given_for_strings_is_honoured()
    {
        var words = Draw(random => random.GetString("aAbBéE", 3));
        foreach (var comparer in new IComparer<string>[]
        {
            StringComparer.OrdinalIgnoreCase,
            StringComparer.Create(CultureInfo.InvariantCulture, false),
            Comparer<string>.Default,
        })
        {
            Assert.Equal(words.Order(comparer), await guest.Sorter.SortAsync(words, comparer));
            Assert.Equal(
                words.OrderDescending(comparer),
                await guest.Sorter.SortAsync(words, Ordering<string>.ByDescending(word => word, comparer)));
        }
    }

    [Fact]
    public async Task Later_keys_break_ties_in_their_own_directions()
    {
        var rows = Row.Random(Count, 7);
        var order = Ordering<Row>.ByDescending(row => row.Text).ThenBy(row => row.Key).ThenByDescending(row => row.Id % 3);
        var expected = rows.OrderByDescending(row => row.Text, StringComparer.Ordinal)
            .ThenBy(row => row.Key).ThenByDescending(row => row.Id % 3).ToArray();
        Assert.Equal(expected, await guest.SortAsync(SortInput.From(rows, order) with { SplitSize = 50 }));
        Assert.Equal(expected, rows.Order(order));
        Assert.Equal(expected, await guest.Sorter.SortAsync(rows, order.ThenBy(_ => 0, Comparer<int>.Create((_, _) => 0))));
    }

    [Fact]
    public async Task Null_records_pass_through_every_call()
    {
        var words = Draw(random => random.GetString("ab", 2), null, null, null);
        IRecordCodec<string?> text = RecordCodec.Text!;
        foreach (var (order, codec) in new[]
        {
            (null, null),
            (null, text),
            (StringComparer.OrdinalIgnoreCase, null),
            (StringComparer.OrdinalIgnoreCase, text),
        })
        {
            await using var shards = await guest.Sorter.LoadAsync(SortInput.From(words, order) with { SplitSize = 50, Codec = codec });
            Assert.Equal(words.Order(StringComparer.Ordinal), await shards.ToArrayAsync());
            Assert.Null(await shards.RecordAtAsync(0));
            Assert.Equal(new KeyRank(0, words.Count(word => word is null)), await shards.RankOfAsync(null));
        }
    }

    private static T[] Draw<T>(Func<Random, T> draw, params T[] edges)
    {
        var random = new Random(7);
        return [.. Enumerable.Range(0, Count)
            .Select(_ => edges.Length > 0 && random.Next(4) == 0 ? edges[random.Next(edges.Length)] : draw(random))];
    }

    private Task CheckAsync<T>(Func<Random, T> draw, params T[] edges) => CheckAsync(Draw(draw, edges), Comparer<T>.Default);

    private async Task CheckBitsAsync<T>(Func<Random, T> draw, params T[] edges) where T : unmanaged
    {
        var values = Draw(draw, edges);
        await CheckAsync(values, Comparer<T>.Default);
        foreach (var input in new[]
        {
            SortInput.From(values),
            SortInput.From(values.ToList()),
            SortInput.From(values) with { Codec = RecordCodec.Raw<T>() },
        })
        {
            Assert.Equal(Bits([.. values.OrderBy(value => value)]), Bits(await guest.SortAsync(input with { SplitSize = 70 })));
        }

        static byte[] Bits(T[] values) => MemoryMarshal.AsBytes(values.AsSpan()).ToArray();
    }

    private async Task CheckAsync<T>(T[] values, IComparer<T> reference)
    {
        var before = values.ToArray();
        Assert.Equal(values.Order(reference), await guest.Sorter.SortAsync(values));
        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(values) with { SplitSize = 70 });
        Assert.Equal(values.Order(reference), await shards.ToArrayAsync());
        Assert.Equal(values.Count(value => reference.Compare(value, values[0]) < 0), (await shards.RankOfKeyAsync(values[0])).Before);
        Assert.Equal(before, values);

        // The second key shows whether the first one's bytes end where they should.
        var places = Enumerable.Range(0, values.Length).ToArray();
        Assert.Equal(places.OrderBy(i => values[i], reference), await guest.Sorter.SortByAsync(places, i => values[i]));
        Assert.Equal(
            places.OrderByDescending(i => values[i], reference).ThenBy(i => (sbyte)(i * 64)),
            await guest.Sorter.SortAsync(places, Ordering<int>.ByDescending(i => values[i]).ThenBy(i => (sbyte)(i * 64))));
    }
}
