using System.Collections.ObjectModel;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Threading.Channels;
using Akka.Actor;
using HistoSort.Records.Objects;

namespace HistoSort.Tests.Library;

/// <summary>Whatever is read twice, as a copy, after a fault or by another job, gives the same records or fails the job.</summary>
public sealed class SecondReadTests
{
    private static readonly Row[] s_rows = Row.Random(3000, 500);

    [Fact]
    public async Task Copies_that_differ_in_one_byte_of_any_record_are_refused()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        var random = new Random(1);
        foreach (var (held, way) in new[] { Held.EncodedByKey, Held.EncodedByComparer }.SelectMany(held =>
            Enumerable.Range(0, 3).Select(way => (held, way))))
        {
            var (other, at) = (s_rows.ToArray(), random.Next(s_rows.Length));
            other[at] = other[at] with { Id = other[at].Id ^ 1 };
            var copy = way == 0 ? new InputShard<Row>("a", other) : new("a", other.ToAsyncEnumerable()) { Repeatable = way == 1 };
            using var mine = cluster[0].Register("rows", Guest.As(held, SortInput.FromNamedShards([new InputShard<Row>("a", s_rows)])));
            using var theirs = cluster[1].Register("rows", Guest.As(held, SortInput.FromNamedShards([copy])));

            var error = await Assert.ThrowsAsync<SortException>(() => cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows")));

            Assert.Contains("the copies of shard 'a' differ", error.Message);
        }
    }

    [Fact]
    public async Task Copies_that_can_be_read_once_are_compared_and_each_can_still_stand_in_for_the_other()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        var channels = new List<Channel<Row>>();
        for (var node = 0; node < 2; node++)
        {
            InputShard<Row>[] copies = [.. s_rows.Chunk(500).Select((rows, i) => new InputShard<Row>($"{i}", Filled(rows)))];
            cluster[node].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(copies)));
        }

        await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows"));
        Assert.All(channels, channel => Assert.Equal(0, channel.Reader.Count));
        await CoordinatedShutdown.Get(cluster.Systems[1]).Run(CoordinatedShutdown.ClusterLeavingReason.Instance);

        Assert.Equal(Row.Sorted(s_rows), await shards.ToArrayAsync());
        Assert.True(shards.Report is { RecoveredSplits: > 0, Warnings: [] });
        await shards.DisposeAsync();
        await Guest.UntilAsync(() => cluster[0].Jobs.Storage.Memory.Used == 0);

        IAsyncEnumerable<Row> Filled(Row[] rows)
        {
            channels.Add(Channel.CreateUnbounded<Row>());
            Array.ForEach(rows, row => channels[^1].Writer.TryWrite(row));
            channels[^1].Writer.Complete();
            return channels[^1].Reader.ReadAllAsync();
        }
    }

    [Fact]
    public void A_structs_padding_is_no_difference_but_each_of_its_fields_is()
    {
        Assert.Equal([1, 2, 3, 4, 5, 6, 7], Ignored<Padded>());
        Assert.Equal([1, 2, 3], Ignored<Optional>());
        Assert.Equal([5, 6, 7], Ignored<EqualById>());

        static IEnumerable<int> Ignored<T>() where T : unmanaged =>
            Enumerable.Range(0, Unsafe.SizeOf<T>()).Where(offset => Checksum<T>(offset) == Checksum<T>(-1));

        static ulong Checksum<T>(int changedByte) where T : unmanaged
        {
            var records = new T[1];
            MemoryMarshal.AsBytes(records.AsSpan())[Math.Max(0, changedByte)] = (byte)(changedByte < 0 ? 0 : 7);
            var frames = new RecordFrames<T>(RecordCodec.Raw<T>());
            frames.Encode(records[0]);
            return frames.Checksum;
        }
    }

    [Theory, MemberData(nameof(Guest.EveryWay), MemberType = typeof(Guest))]
    public async Task A_shard_that_gives_other_records_after_a_fault_fails_the_job(Held held)
    {
        using var guest = new Guest();
        var reads = 0;
        IEnumerable<Row> Changing()
        {
            var isSecond = ++reads > 1;
            foreach (var row in s_rows)
            {
                yield return isSecond && row.Id == 2000 ? row with { Key = row.Key < s_rows[1999].Key ? int.MaxValue : int.MinValue } : row;
            }
        }

        var input = SortInput.FromNamedShards([new InputShard<Row>("a", Changing()) { Repeatable = true }]);
        await using var shards = await guest.Sorter.LoadAsync(Guest.As(held, input) with { Parallelism = 1 });
        var processor = await guest.Sorter.Processors.ResolveOne(Guest.Patience);
        processor.Tell(Kill.Instance);
        await processor.WatchAsync();

        Assert.Contains("shard 'a' gave other records", (await Assert.ThrowsAsync<SortException>(() => shards.ToArrayAsync())).Message);
        Assert.Equal(2, reads);
    }

    [Theory, InlineData(true, true), InlineData(false, true), InlineData(true, false), InlineData(false, false)]
    public async Task A_second_job_refuses_a_channel_and_warns_of_one_behind_a_query(bool drained, bool inQuery)
    {
        using var guest = new Guest();
        var channel = Channel.CreateUnbounded<Row>();
        var stream = inQuery ? channel.Reader.ReadAllAsync().Where(_ => true) : channel.Reader.ReadAllAsync();
        var input = SortInput.FromNamedShards([new InputShard<Row>("a", stream)], Row.ByKey);
        using var cancellation = new CancellationTokenSource();
        Array.ForEach(s_rows[..1000], row => channel.Writer.TryWrite(row));
        var first = guest.Sorter.LoadAsync(input, null, cancellation.Token);
        await Guest.UntilAsync(() => channel.Reader.Count == 0);
        if (!drained)
        {
            await cancellation.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => first);
        }

        Array.ForEach(s_rows[1000..], row => channel.Writer.TryWrite(row));
        channel.Writer.Complete();
        await using var loaded = drained ? await first : null;

        if (inQuery)
        {
            await using var second = await guest.Sorter.LoadAsync(input);
            Assert.StartsWith("shard 'a' does not start over", Assert.Single(second.Report.Warnings));
        }
        else
        {
            Assert.StartsWith("shard 'a' was read before", (await Assert.ThrowsAsync<SortException>(() => guest.SortAsync(input))).Message);
        }
    }

    [Fact]
    public async Task A_query_that_starts_over_serves_any_number_of_jobs_and_may_have_changed()
    {
        using var guest = new Guest();
        var take = 0;
        var input = SortInput.From(s_rows.Where(row => row.Id >= 3000 - take), Row.ByKey);

        foreach (var count in new[] { 100, 3000, 5 })
        {
            take = count;
            Assert.Equal(Row.Sorted(s_rows[^count..]), await guest.SortAsync(input));
        }
    }

    [Theory, InlineData(true, false), InlineData(false, false), InlineData(false, true)]
    public async Task A_query_may_become_empty_and_draws_a_warning_unless_it_is_repeatable(bool repeatable, bool onCluster)
    {
        await using var cluster = await UserCluster.StartAsync("");
        var take = 0;
        var shard = new InputShard<Row>("a", s_rows.Where(row => row.Id < take)) { Repeatable = repeatable };
        var input = Guest.As(Held.EncodedByKey, SortInput.FromNamedShards([shard]));
        cluster[0].Register("rows", input);

        foreach (var count in new[] { 100, 0, 0, 5 })
        {
            take = count;
            await using var shards = await cluster[0].LoadAsync(onCluster ? SortInput.FromCluster<Row>("rows") : input);
            Assert.Equal(Row.Sorted(s_rows[..count]), await shards.ToArrayAsync());
            Assert.Equal(count == 0 && !repeatable ? 1 : 0, shards.Report.Warnings.Count);
        }
    }

    [Theory]
    [InlineData(100, "set"), InlineData(100, "add"), InlineData(100, "remove"), InlineData(100, "wrapped")]
    [InlineData(50_000, "set"), InlineData(50_000, "add"), InlineData(50_000, "remove"), InlineData(50_000, "wrapped")]
    public async Task A_list_that_is_changed_during_its_sort_fails_it(int count, string change)
    {
        using var guest = new Guest();
        var (list, once) = (Row.Random(count, 500).ToList(), new Signal());
        Action changeIt = change switch
        {
            "add" => () => list.Add(list[0]),
            "remove" => () => list.RemoveAt(0),
            _ => () => list[0] = list[1],
        };

        var error = await Assert.ThrowsAsync<SortException>(() => guest.Sorter.SortByAsync(
            change == "wrapped" ? new ReadOnlyCollection<Row>(list) : (IEnumerable<Row>)list,
            row =>
            {
                (once.Set() ? changeIt : null)?.Invoke();
                return row.Key;
            }));

        Assert.Contains("while it was being sorted", error.Message);
    }

    private readonly record struct Padded(byte Small, long Large);

    private readonly record struct Optional(int? Value);

    private readonly record struct EqualById(int Id, byte Grade, InlineArray2<int> Amounts)
    {
        public bool Equals(EqualById other) => Id == other.Id;

        public override int GetHashCode() => Id;
    }
}
