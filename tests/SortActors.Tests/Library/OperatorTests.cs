using System.Threading.Channels;
using Akka.Streams.Dsl;

namespace HistoSort.Tests.Library;

/// <summary>The first records, distinct records and merges, each against LINQ.</summary>
public sealed class OperatorTests(Guest guest) : IClassFixture<Guest>
{
    [Theory, MemberData(nameof(Guest.EveryWay), MemberType = typeof(Guest))]
    public async Task The_first_records_are_those_of_a_stable_sort_from_any_input(Held held)
    {
        for (var seed = 0; seed < 12; seed++)
        {
            var random = new Random(seed);
            var rows = Row.Random(random.Next(30_000), 1 << random.Next(14), seed);
            rows = seed % 5 == 0 ? [.. rows.OrderByDescending(row => row.Key)] : rows;
            var count = seed == 0 ? 0 : 1 << random.Next(16);
            var input = (seed % 4) switch
            {
                0 => SortInput.From(rows),
                1 => SortInput.From(rows.ToList()),
                2 => SortInput.FromStream(rows.ToAsyncEnumerable()),
                _ => SortInput.FromShards(rows.Chunk(7000)),
            };

            Assert.Equal(Row.Sorted(rows).Take(count), await guest.Sorter.FirstAsync(Guest.As(held, input), count));
        }
    }

    [Fact]
    public async Task The_first_records_of_a_stream_are_found_without_holding_the_rest()
    {
        var (early, freed) = (new WeakReference(null), false);

        var first = await guest.Sorter.FirstAsync(SortInput.From(Descending(), Row.ByKey), 3);

        Assert.Equal([1, 2, 3], first.Select(row => row.Key));
        Assert.True(freed);

        IEnumerable<Row> Descending()
        {
            for (var key = 100_000; key > 0; key--)
            {
                var row = new Row(0, key, "");
                early.Target = key == 90_000 ? row : early.Target;
                yield return row;
            }

            GC.Collect();
            freed = !early.IsAlive;
        }
    }

    [Fact]
    public async Task The_first_and_the_distinct_records_of_a_cluster_come_from_all_its_shards()
    {
        var rows = Row.Random(9000, 700);
        await using var cluster = await UserCluster.StartAsync("", "");
        InputShard<Row> copied = new("b", rows[3000..6000]);
        cluster[0].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards([new("a", rows[..3000]), copied])));
        cluster[1].Register(
            "rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards([copied, new("c", rows[6000..].AsEnumerable())])));

        Assert.Equal(Row.Sorted(rows)[..50], await cluster[0].FirstAsync(SortInput.FromCluster<Row>("rows"), 50));
        await using var shards = await cluster[1].LoadAsync(SortInput.FromCluster<Row>("rows"));
        Assert.Equal(Row.Sorted(rows).DistinctBy(row => row.Key), await shards.ReadDistinctAsync().ToArrayAsync());
    }

    [Theory, InlineData(0, 1), InlineData(500, 1), InlineData(500, 40), InlineData(40_000, 3), InlineData(40_000, 100_000)]
    public async Task Distinct_keeps_the_first_record_of_each_key(int count, int keys)
    {
        var rows = Row.Random(count, keys);
        var expected = Row.Sorted(rows).DistinctBy(row => row.Key).ToArray();
        await using var spilled = await guest.LoadAsync(Held.EncodedByComparer, rows, 5000);

        Assert.Equal(expected, await guest.Sorter.DistinctAsync(rows, Row.ByKey));
        Assert.Equal(expected, await spilled.ReadDistinctAsync().ToArrayAsync());
    }

    [Fact]
    public async Task A_merge_gives_what_a_stable_sort_of_its_sources_does()
    {
        for (var seed = 0; seed < 10; seed++)
        {
            var random = new Random(seed);
            var sources = Enumerable.Range(0, seed)
                .Select(i => Row.Sorted(Row.Random(random.Next(3) * random.Next(1500), 200, i))).ToArray();
            var expected = Row.Sorted(sources.SelectMany(rows => rows));

            Assert.Equal(
                expected, await Sorter.MergeAsync(sources.Select(rows => rows.ToAsyncEnumerable()), Row.ByKey).ToArrayAsync());
            Assert.Equal(
                expected,
                await SorterStreams.MergedSource(sources.Select(Source.From), Row.Compared).RunWith(Sink.Seq<Row>(), guest.System));
        }
    }

    [Fact]
    public async Task A_merge_passes_on_what_it_can_before_it_waits_and_frees_its_sources_when_it_is_left()
    {
        var (live, freed) = (Channel.CreateUnbounded<int>(), new Signal());
        live.Writer.TryWrite(2);

        var first = await Sorter.MergeAsync([live.Reader.ReadAllAsync(), Odd()])
            .Take(2).ToArrayAsync().AsTask().WaitAsync(Guest.Patience);

        Assert.Equal([1, 2], first);
        Assert.False(freed.Set());

        async IAsyncEnumerable<int> Odd()
        {
            try
            {
                for (var i = 1; ; i += 2)
                {
                    await Task.Yield();
                    yield return i;
                }
            }
            finally
            {
                freed.Set();
            }
        }
    }

    [Fact]
    public void A_merge_refuses_a_null_source_at_the_call()
    {
        var error = Assert.Throws<ArgumentException>(() => Sorter.MergeAsync([AsyncEnumerable.Empty<int>(), null!]));

        Assert.StartsWith("Source 1 is null", error.Message);
        Assert.Throws<ArgumentException>(() => SorterStreams.MergedSource([Source.Single(1), null!]));
    }

    [Fact]
    public async Task A_merge_fails_on_a_source_that_is_out_of_order_or_throws()
    {
        int[] good = [1, 5], bad = [2, 4, 3];
        var error = new IOException();
        Task Merge(IEnumerable<int> other) =>
            Sorter.MergeAsync([good.ToAsyncEnumerable(), other.ToAsyncEnumerable()]).ToArrayAsync().AsTask();

        Assert.StartsWith("source 1 is not sorted: its record 3", (await Assert.ThrowsAsync<SortException>(() => Merge(bad))).Message);
        Assert.Same(error, await Record.ExceptionAsync(() => Merge(bad.Select<int, int>(_ => throw error))));
    }
}
