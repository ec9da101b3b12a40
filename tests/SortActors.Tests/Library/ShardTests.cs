using System.Collections.Concurrent;
using System.Collections.Immutable;
using System.Text.Json;

namespace HistoSort.Tests.Library;

public sealed class ShardTests(Guest guest) : IClassFixture<Guest>
{
    public static TheoryData<Held> EveryWay => Guest.EveryWay;

    [Theory, MemberData(nameof(EveryWay))]
    public async Task Parts_are_stable_and_differ_by_at_most_one(Held held)
    {
        foreach (var (count, keys, parts) in new[] { (0, 1, 3), (2, 9, 5), (1200, 1, 4), (2000, 5, 7), (2000, 1 << 30, 64) })
        {
            var rows = Row.Random(count, keys);
            await using var shards = await guest.LoadAsync(held, rows);
            var sorted = await shards.ToPartsAsync(parts);
            Assert.Equal(Row.Sorted(rows), sorted.SelectMany(part => part));
            Assert.Equal(parts, sorted.Length);
            Assert.InRange(sorted.Max(part => part.Length) - sorted.Min(part => part.Length), 0, 1);
            Assert.Equal(sorted.Select(part => (long)part.Length), shards.Report.Parts.Select(part => part.Records));
            Assert.Equal(sorted, await guest.Sorter.SortIntoPartsAsync(rows, parts, Row.ByKey));
        }
    }

    [Theory, MemberData(nameof(EveryWay))]
    public async Task Lists_sequences_streams_and_shards_give_the_same_records(Held held)
    {
        var rows = Row.Random(1000, 40);
        IEnumerable<Row>[] shards =
            [rows[..10], [], rows[10..500].Where(_ => true), rows[500..900].ToImmutableList(), new Queue<Row>(rows[900..])];
        InputShard<Row>[] named = [new("b", rows[300..]), new("a", Trickle(rows[..300]))];
        SortInput<Row>[] inputs =
        [
            SortInput.From(rows.ToList()), SortInput.From(rows.Where(_ => true)), SortInput.FromStream(Trickle(rows)),
            SortInput.FromShards(shards), SortInput.FromNamedShards(named),
        ];
        foreach (var input in inputs)
        {
            Assert.Equal(Row.Sorted(rows), await guest.SortAsync(Guest.As(held, input) with { SplitSize = 64 }));
        }

        Assert.Empty(await guest.SortAsync(Guest.As(held, SortInput.FromStream(Trickle([])))));
    }

    [Fact]
    public async Task The_one_line_sorts_large_inputs_with_no_system_of_the_callers()
    {
        var random = new Random(3);
        var numbers = Enumerable.Range(0, 300_000).Select(i => i % 3 == 0 ? 5 : random.NextInt64()).ToArray();
        Assert.Equal(numbers.Order(), await Sorter.Shared.SortAsync(numbers));
        Assert.Equal(
            numbers.OrderBy(number => number % 1000),
            await Sorter.Shared.SortByAsync(numbers.Select(number => number), number => number % 1000));
        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(numbers) with { SplitSize = 20_000 });
        Assert.Equal(numbers.Order(), await shards.ReadAllAsync().ToArrayAsync());
    }

    [Fact]
    public async Task An_array_of_a_derived_type_sorts_as_its_base()
    {
        object[] words = (string[])["b", "c", "a"];
        Assert.Equal(words.Order(), await guest.Sorter.SortAsync(words));
        Assert.Equal(words.Order(), await guest.Sorter.SortByAsync(words, word => (string)word));
    }

    [Theory, InlineData(
        Held.EncodedByKey,
        30_000,
        20), InlineData(
            Held.EncodedByComparer,
            30_000,
            20), InlineData(Held.EncodedByKey, 12, 400_000), InlineData(Held.EncodedByComparer, 12, 400_000)]
    public async Task With_a_codec_a_stream_larger_than_memory_spills(Held held, int count, int padding)
    {
        var rows = Row.Random(count, 1000, padding: padding);
        await using var shards = await guest.Sorter.LoadAsync(Guest.As(held, SortInput.FromStream(rows.ToAsyncEnumerable())));
        Assert.True(shards.Report is { SpilledBytes: > 0, Splits: > 1 });
        Assert.Equal(Row.Sorted(rows), await shards.ReadAllAsync().ToArrayAsync());

        await shards.ToPartsAsync(3, new PartitionOptions { Balance = Balance.Bytes });
        Assert.Equal(rows.Sum(row => 8L + (2 * row.Text.Length)), shards.Report.Parts.Sum(part => part.Bytes));
    }

    [Theory, MemberData(nameof(EveryWay))]
    public async Task Loaded_shards_answer_many_questions_at_once(Held held)
    {
        var rows = Row.Random(2000, 300);
        var sorted = Row.Sorted(rows);
        await using var shards = await guest.LoadAsync(held, rows);
        await Task.WhenAll(Enumerable.Range(0, 8).Select(async i =>
        {
            var key = (i * 50) - 200;
            var rank = new KeyRank(rows.Count(row => row.Key < key), rows.Count(row => row.Key == key));
            Assert.Equal(sorted[i * 285], await shards.RecordAtAsync(i * 285));
            Assert.Equal(rank, await shards.RankOfAsync(new Row(0, key, "")));
            Assert.Equal(sorted, (await shards.ToPartsAsync(i + 1)).SelectMany(part => part));
        }));

        Assert.Equal(
            new[] { 1999, 0, 999, 999 }.Select(rank => new Ranked<Row>(rank, sorted[rank])), await shards.QuantilesAsync([1, 0, 0.5, 0.5]));
        var rough = Assert.Single(await shards.QuantilesAsync([0.9], epsilon: 0.01));
        Assert.InRange(rough.Rank, 1799 - 20, 1799 + 20);
        Assert.Equal(sorted[rough.Rank], rough.Record);
        Assert.Empty(await shards.QuantilesAsync([]));
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_key_is_ranked_by_the_first_key_alone(bool binary)
    {
        var rows = Row.Random(1000, 50);
        var order = Ordering<Row>.ByDescending(row => row.Text, binary ? null : StringComparer.OrdinalIgnoreCase).ThenBy(row => row.Key);
        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(rows, order) with { SplitSize = 100 });
        Assert.Equal(
            new KeyRank(rows.Count(row => row.Text.Length > 2), rows.Count(row => row.Text == "xx")), await shards.RankOfKeyAsync("xx"));
        Assert.Equal(default, await shards.RankOfKeyAsync("y"));
        await Assert.ThrowsAsync<ArgumentException>(() => shards.RankOfKeyAsync(5));
    }

    [Theory, MemberData(nameof(EveryWay))]
    public async Task The_partitioner_routes_each_record_to_its_very_part(Held held)
    {
        foreach (var (count, keys, options) in new[]
        {
            (1000, 4, new PartitionOptions()),
            (3, 9, new()),
            (0, 1, new()),
            (1000, 1 << 30, new() { Epsilon = 0.2 }),
            (1000, 3, new() { KeepKeys = true }),
        })
        {
            var rows = Row.Random(count, keys);
            await using var shards = await guest.LoadAsync(held, rows);
            var partitioner = await shards.PartitionAsync(7, options);
            var parts = await shards.ToPartsAsync(7, options);
            var seen = new ConcurrentDictionary<int, long>();
            var routed = rows.ToLookup(row => partitioner.PartOf(row, Row.ByKey, seen.AddOrUpdate(row.Key, 0, (_, ties) => ties + 1)));
            Assert.Equal(parts, Enumerable.Range(0, 7).Select(part => Row.Sorted(routed[part])));
            Assert.All(partitioner.Splitters, splitter => Assert.Equal(Row.Sorted(rows)[splitter.Rank], splitter.Record));
        }
    }

    [Fact]
    public async Task The_partitioner_survives_serialization_and_routes_later_records()
    {
        long[] values = [10, 20, 30, 30, 30, 30, 40, 50];
        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(values));
        var original = await shards.PartitionAsync(4);
        var akka = guest.System.Serialization.FindSerializerFor(original);
        RangePartitioner<long>[] copies =
            [
                JsonSerializer.Deserialize<RangePartitioner<long>>(JsonSerializer.Serialize(original))!,
                akka.FromBinary<RangePartitioner<long>>(akka.ToBinary(original)),
            ];
        Assert.All(copies, copy =>
        {
            Assert.Equal((4, 8L), (copy.Parts, copy.Count));
            Assert.Equal([new(2, 30, new(2, 4)), new(4, 30, new(2, 4)), new Splitter<long>(6, 40, new(6, 1))], copy.Splitters);
            Assert.Equal([0, 0, 2, 2, 3, 3], new long[] { -5, 29, 30, 39, 40, 99 }.Select(value => copy.PartOf(value, null)));
        });
    }

    [Fact]
    public async Task A_slow_sink_holds_the_merge_back()
    {
        var rows = Row.Random(20_000, 1000);
        var (entered, release, decoded) = (new Signal(), new Signal(), 0);
        var codec = new SpyCodec(read: () => Interlocked.Increment(ref decoded));
        await using var shards = await guest.Sorter.LoadAsync(SortInput.From(rows, Row.ByKey) with { Codec = codec });
        var sink = new Collector<Row> { Before = (_, token) => entered.Set() ? release.WaitAsync(token) : Task.CompletedTask };
        var writing = shards.WritePartsAsync(1, sink.TakeAsync);
        await entered.WaitAsync();
        Assert.InRange(decoded, 1, rows.Length / 4);
        release.Set();
        await writing;
        Assert.Equal(Row.Sorted(rows), sink.Records);
    }

    [Fact]
    public async Task An_empty_part_is_announced_too()
    {
        var sink = new Collector<Row>();
        await using var shards = await guest.LoadAsync(Held.ByKey, Row.Random(2, 9));
        await shards.WritePartsAsync(5, sink.TakeAsync);
        Assert.Equal([0, 1, 2, 3, 4], sink.Chunks.Where(chunk => chunk.IsLast).Select(chunk => chunk.Part));
    }

    [Fact]
    public async Task Leaving_the_stream_early_keeps_the_shards_loaded()
    {
        var rows = Row.Random(50_000, 1000);
        await using var shards = await guest.LoadAsync(Held.ByKey, rows, 10_000);
        Assert.Equal(Row.Sorted(rows)[..3], await shards.ReadAllAsync().Take(3).ToArrayAsync());
        Assert.Equal(Row.Sorted(rows), await shards.ToArrayAsync());
    }

    [Theory, InlineData(Held.ByKey), InlineData(Held.EncodedByKey)]
    public async Task Progress_reaches_its_total_in_each_phase(Held held)
    {
        var seen = new Recorder();
        await using var shards = await guest.Sorter.LoadAsync(
            Guest.As(held, SortInput.From(Row.Random(1000, 50))) with { SplitSize = 100 }, seen);
        await shards.ToPartsAsync(4);
        Assert.Equal(new SortProgress(SortPhase.Run, 1000, 1000), seen.Last(step => step.Phase == SortPhase.Run));
        Assert.Contains(seen, step => step.Phase == SortPhase.Partition);
        Assert.Equal((SortPhase.Merge, seen.Last().Total), (seen.Last().Phase, seen.Last().Done));
    }

    [Fact]
    public async Task Impossible_requests_are_refused_and_harm_nothing()
    {
        var shards = await guest.Sorter.LoadAsync(SortInput.From([3, 1, 2]));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(() => shards.ToPartsAsync(0));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(() => shards.ToPartsAsync(int.MaxValue));
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(() => shards.RecordAtAsync(3));
        await Assert.ThrowsAsync<SortException>(() => shards.QuantilesAsync([double.NaN]));
        await Assert.ThrowsAsync<SortException>(() => shards.PartitionAsync(2, new PartitionOptions { Epsilon = -1 }));
        await Assert.ThrowsAsync<InvalidOperationException>(() => shards.DeliverPartsAsync(2));
        await Assert.ThrowsAsync<InvalidOperationException>(() => guest.Sorter.LoadAsync(SortInput.FromCluster<int>("numbers")));
        Assert.Equal(Enumerable.Range(1, 3), await shards.ToArrayAsync());

        await shards.DisposeAsync();
        await Assert.ThrowsAsync<ObjectDisposedException>(() => shards.ToArrayAsync());
    }

    private static async IAsyncEnumerable<Row> Trickle(Row[] rows)
    {
        foreach (var row in rows)
        {
            await Task.Yield();
            yield return row;
        }
    }

    private sealed class Recorder : ConcurrentQueue<SortProgress>, IProgress<SortProgress>
    {
        public void Report(SortProgress value) => Enqueue(value);
    }
}
