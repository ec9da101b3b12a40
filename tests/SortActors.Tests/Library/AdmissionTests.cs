using System.Collections.Concurrent;
using Akka.Actor;
using HistoSort.Hosting;
using HistoSort.Platform;
using HistoSort.Storage.Objects;

namespace HistoSort.Tests.Library;

public sealed class AdmissionTests
{
    private static readonly Row[] s_rows = Row.Random(2000, 500);
    private static readonly Row[] s_sorted = Row.Sorted(s_rows);

    [Fact]
    public async Task Calls_get_their_turn_in_order_and_one_that_is_cancelled_leaves_the_queue()
    {
        var queue = new AdmissionQueue(1, new ManualTime());
        using var cancellation = new CancellationTokenSource();
        var first = await queue.EnterAsync(new(), default);
        Task<IDisposable>[] later =
            [queue.EnterAsync(new(), default), queue.EnterAsync(new(), cancellation.Token), queue.EnterAsync(new(), default)];

        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => later[1]);
        Assert.Equal(2, queue.Waiting);

        first.Dispose();
        var second = await later[0];
        Assert.Equal(1, queue.Waiting);
        second.Dispose();
        (await later[2]).Dispose();
    }

    [Theory]
    [InlineData(true, false, 40, 0), InlineData(true, true, 2000, 1), InlineData(false, false, 40, 1), InlineData(false, false, 2000, 0)]
    public async Task Only_a_call_that_is_stuck_lets_another_in(bool inCaller, bool movesOn, int looks, int stillWaiting)
    {
        var (time, activity) = (new ManualTime(), new JobActivity());
        var queue = new AdmissionQueue(1, time);
        using var turn = await queue.EnterAsync(activity, default);
        using IDisposable? scope = inCaller ? activity.EnterCaller() : null;
        _ = queue.EnterAsync(new(), default);

        for (var look = 0; look < looks; look++)
        {
            activity.Report(new SortProgress(SortPhase.Run, movesOn ? look + 1 : 0, null));
            time.Tick();
        }

        Assert.Equal(stillWaiting, queue.Waiting);
    }

    [Fact]
    public async Task A_call_whose_stream_trickles_gives_up_its_turn_once_its_memory_is_free_and_queues_again()
    {
        var (time, activity, isFree) = (new ManualTime(), new JobActivity(), false);
        var queue = new AdmissionQueue(1, time);
        using var turn = await queue.EnterAsync(activity, default);
        activity.AddSource(() => isFree);
        using var waiting = activity.EnterWait();
        var other = queue.EnterAsync(new(), default);

        for (var look = 0; look < 100; look++)
        {
            Assert.Equal(1, queue.Waiting);
            isFree = look == 99;
            activity.Step();
            time.Tick();
        }

        var otherTurn = await other.WaitAsync(Guest.Patience);
        var resumed = activity.Resumption!.Value;
        Assert.False(resumed.IsCompleted);
        otherTurn.Dispose();
        await resumed.WaitAsync(Guest.Patience);
        Assert.Null(activity.Resumption);
    }

    [Fact]
    public async Task A_second_read_of_a_stream_is_cut_where_a_stall_cut_the_first()
    {
        var (activity, goOn, stalled) = (new JobActivity(), new Signal(), new Signal());
        var shard = new InputShard<Row>("a", Stalling()) { Repeatable = true };
        using var reader = new ShardReader<Row>(shard, "a", new(Row.ByKey, Row.Codec, 5000, 1 << 20, activity));

        var first = Task.Run(Lengths);
        await stalled.WaitAsync();
        await Guest.UntilAsync(activity.TryFreeMemory);
        goOn.Set();

        int[] expected = [3000, 5000, 1000];
        Assert.Equal(expected, await first);
        Assert.Equal(expected, await Task.Run(Lengths));

        IEnumerable<int> Lengths()
        {
            using var pump = reader.Pump();
            return [.. Enumerable.InfiniteSequence(0, 1).Select(_ => pump.Next(default)?.Count ?? 0).TakeWhile(length => length > 0)];
        }

        async IAsyncEnumerable<Row> Stalling()
        {
            foreach (var row in Row.Random(9000, 500))
            {
                await (row.Id == 3000 && stalled.Set() ? goOn.WaitAsync() : Task.CompletedTask);
                yield return row;
            }
        }
    }

    [Fact]
    public async Task Two_hundred_jobs_at_once_all_finish_a_few_at_a_time()
    {
        using var guest = new Guest();
        var (loading, most, failures) = (0, new ConcurrentBag<int>(), 0);

        await Task.WhenAll(Enumerable.Range(0, 200).Select(async job =>
        {
            // A job's shards are enumerated when its turn begins, and its last split is reported when that is nearly over.
            var input = Guest.As(Held.EncodedByKey, SortInput.FromShards(Enumerable.Range(0, 1).Select(_ =>
            {
                most.Add(Interlocked.Increment(ref loading));
                return s_rows.AsEnumerable();
            })));
            var progress = new OnProgress(step => Interlocked.Add(ref loading, step.Phase == SortPhase.Run ? -1 : 0));
            await using var shards = await guest.Sorter.LoadAsync(input, progress);
            Interlocked.Add(ref failures, (await shards.ToArrayAsync()).SequenceEqual(s_sorted) ? 0 : 1);
        })).WaitAsync(4 * Guest.Patience);

        // A very busy machine can make a job seem stuck, which lets a few more in.
        Assert.Equal((200, 0), (most.Count, failures));
        Assert.InRange(most.Max(), 1, 16);
        Assert.Equal((0, 0), (guest.Sorter.Jobs.Calls.Waiting, guest.Sorter.Jobs.Storage.Memory.Used));
    }

    [Fact]
    public async Task Loaded_shards_that_sit_idle_hold_up_no_other_job()
    {
        using var guest = new Guest();
        var idle = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => guest.LoadAsync(Held.EncodedByKey, s_rows, 1000)));

        Assert.Equal(s_sorted, await guest.SortAsync(Guest.As(Held.EncodedByKey, SortInput.From(s_rows))).WaitAsync(Guest.Patience));
        Assert.Equal(s_sorted, await idle[0].ToArrayAsync());
        await Task.WhenAll(idle.Select(shards => shards.DisposeAsync().AsTask()));
    }

    [Fact]
    public async Task A_chain_of_jobs_that_read_each_other_is_longer_than_the_queue_is_wide_and_still_ends()
    {
        using var guest = new Guest();
        var stream = s_rows.ToAsyncEnumerable();
        for (var i = 0; i < 7; i++)
        {
            stream = SortedAsync(stream);
        }

        Assert.Equal(s_sorted, await stream.ToArrayAsync().AsTask().WaitAsync(Guest.Patience));

        async IAsyncEnumerable<Row> SortedAsync(IAsyncEnumerable<Row> rows)
        {
            // Off the sorter's own threads, from which a call would pass the queue.
            await Task.Yield();
            await using var shards = await guest.Sorter.LoadAsync(SortInput.FromStream(rows, Row.ByKey));
            await foreach (var row in shards.ReadAllAsync())
            {
                yield return row;
            }
        }
    }

    [Fact]
    public async Task A_file_job_in_a_system_takes_its_settings_unless_the_options_say_otherwise()
    {
        using var temp = new TempFolder();
        var spill = Directory.CreateDirectory(temp["spill"]).FullName;
        using var system = ActorSystem.Create("files", $"{Guest.Config}\nhistosort.temp-directories = [\"{spill}\"]");
        var options = new FileSortOptions
        {
            Inputs = [temp.Write("in", new Files.KeyedLines(1, 60_000).Text)],
            Format = new LineFormat(),
            Output = temp["out"],
            SplitSize = 256 << 10,
        };

        Assert.True(await system.SortFilesAsync(options) is { Processors: 3, SpilledBytes: > 0 });
        Assert.True(
            await system.SortFilesAsync(options with { Parallelism = 2, MemoryLimit = 1 << 30 }) is { Processors: 2, SpilledBytes: 0 });
        Directory.Delete(spill);
        Assert.Contains(spill, (await Assert.ThrowsAsync<SortException>(() => system.SortFilesAsync(options))).Message);
    }

    private sealed class OnProgress(Action<SortProgress> report) : IProgress<SortProgress>
    {
        public void Report(SortProgress value) => report(value);
    }

    /// <summary>A clock whose one timer fires only when the test says so.</summary>
    private sealed class ManualTime : TimeProvider
    {
        private TimerCallback? _callback;

        public void Tick() => _callback!(null);

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            _callback = callback;
            return base.CreateTimer(callback, state, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        }
    }
}
