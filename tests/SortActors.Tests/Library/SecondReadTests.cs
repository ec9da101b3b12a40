using System.Collections.ObjectModel;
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
        foreach (var (held, asList) in new[] { Held.EncodedByKey, Held.EncodedByComparer }.SelectMany(held =>
            new[] { (held, true), (held, false) }))
        {
            var (other, at) = (s_rows.ToArray(), random.Next(s_rows.Length));
            other[at] = other[at] with { Id = other[at].Id ^ 1 };
            var copy = asList ? new InputShard<Row>("a", other) : new("a", other.ToAsyncEnumerable()) { Repeatable = true };
            using var mine = cluster[0].Register("rows", Guest.As(held, SortInput.FromNamedShards([new InputShard<Row>("a", s_rows)])));
            using var theirs = cluster[1].Register("rows", Guest.As(held, SortInput.FromNamedShards([copy])));

            var error = await Assert.ThrowsAsync<SortException>(() => cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows")));

            Assert.Contains("the copies of shard 'a' differ", error.Message);
        }
    }

    [Fact]
    public async Task Copies_draw_a_warning_only_if_they_cannot_be_compared()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        foreach (var (name, repeatable) in new[] { ("a", true), ("a", false), ("b", false) })
        {
            SortInput<Row> Offer(string shard) => Guest.As(
                Held.EncodedByKey,
                SortInput.FromNamedShards([new InputShard<Row>(shard, s_rows.ToAsyncEnumerable()) { Repeatable = repeatable }]));
            using var mine = cluster[0].Register("rows", Offer("a"));
            using var theirs = cluster[1].Register("rows", Offer(name));

            await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows"));

            if (name == "a" && !repeatable)
            {
                Assert.StartsWith("the copies of shard 'a' of 'rows' cannot all be compared", Assert.Single(shards.Report.Warnings));
            }
            else
            {
                Assert.Empty(shards.Report.Warnings);
            }
        }
    }

    [Fact]
    public void A_structs_padding_is_no_difference_but_each_of_its_fields_is()
    {
        static ulong Checksum(int changedByte)
        {
            var records = new Padded[1];
            MemoryMarshal.AsBytes(records.AsSpan())[Math.Max(0, changedByte)] = (byte)(changedByte < 0 ? 0 : 7);
            var frames = new RecordFrames<Padded>(RecordCodec.Raw<Padded>());
            frames.Encode(records[0]);
            return frames.Checksum;
        }

        Assert.Equal([1, 2, 3, 4, 5, 6, 7], Enumerable.Range(0, 16).Where(offset => Checksum(offset) == Checksum(-1)));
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

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_one_shot_stream_fails_a_second_job_whether_the_first_drained_it_or_stopped_halfway(bool drained)
    {
        using var guest = new Guest();
        var (channel, halfway) = (Channel.CreateUnbounded<Row>(), new Signal());
        var stream = channel.Reader.ReadAllAsync().Where(row => row.Id != 999 || halfway.Set());
        var input = SortInput.FromNamedShards([new InputShard<Row>("a", stream)], Row.ByKey);
        using var cancellation = new CancellationTokenSource();
        Array.ForEach(s_rows[..1000], row => channel.Writer.TryWrite(row));
        var first = guest.Sorter.LoadAsync(input, null, cancellation.Token);
        await halfway.WaitAsync();
        if (!drained)
        {
            await cancellation.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => first);
        }

        Array.ForEach(s_rows[1000..], row => channel.Writer.TryWrite(row));
        channel.Writer.Complete();
        await using var loaded = drained ? await first : null;

        Assert.StartsWith("shard 'a' was read before", (await Assert.ThrowsAsync<SortException>(() => guest.SortAsync(input))).Message);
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

    [Fact]
    public async Task A_repeatable_query_may_become_empty()
    {
        using var guest = new Guest();
        var take = 0;
        var shard = new InputShard<Row>("a", s_rows.Where(row => row.Id < take)) { Repeatable = true };
        var input = SortInput.FromNamedShards([shard], Row.ByKey);

        foreach (var count in new[] { 100, 0, 5 })
        {
            take = count;
            Assert.Equal(Row.Sorted(s_rows[..count]), await guest.SortAsync(input));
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
}
