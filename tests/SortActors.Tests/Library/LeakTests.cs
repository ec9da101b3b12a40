using Akka.Actor;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Tests.Library;

/// <summary>Threads and native memory are counted for the whole process, so this runs alone.</summary>
[CollectionDefinition(nameof(LeakTests), DisableParallelization = true), Collection(nameof(LeakTests))]
public sealed class LeakTests
{
    [Fact]
    public async Task A_thousand_jobs_finished_failed_or_cancelled_leave_nothing()
    {
        using var folder = new TempFolder();
        using var system = ActorSystem.Create(
            "leaks", $"{Guest.Config}\nhistosort.temp-directories = [{System.Text.Json.JsonSerializer.Serialize(folder.Path)}]");
        var sorter = Sorter.For(system);
        var rows = Row.Random(200, 50);
        var (native, actors) = (NativeBuffer.LiveBytes, Actors(system));
        var outcomes = new int[3];

        // With the budget taken, every encoded run spills.
        Assert.True(sorter.Jobs.Storage.Memory.TryReserve(sorter.Settings.MemoryLimit));
        await Parallel.ForAsync(0, 1000, new ParallelOptions { MaxDegreeOfParallelism = 8 }, async (job, _) =>
        {
            var error = await Record.ExceptionAsync(() => RunAsync(sorter, rows, job));
            Interlocked.Increment(
                ref outcomes[error switch { null => 0, FormatException => 1, OperationCanceledException => 2, _ => throw error }]);
        });

        Assert.Equal([334, 333, 333], outcomes);
        await Guest.UntilAsync(() => WorkerThreads.Alive == 0 && Actors(system) == actors);
        Assert.Equal(
            (native, sorter.Settings.MemoryLimit, 0), (NativeBuffer.LiveBytes, sorter.Jobs.Storage.Memory.Used, sorter.Jobs.Running));
        Assert.Empty(Directory.GetFileSystemEntries(folder.Path));
        if (OperatingSystem.IsLinux())
        {
            Assert.DoesNotContain(
                new DirectoryInfo("/proc/self/fd").GetFileSystemInfos(), file => file.LinkTarget?.Contains(folder.Path) == true);
        }
    }

    [Fact]
    public async Task Jobs_whose_streams_stall_hold_no_thread_and_no_working_memory_and_then_finish()
    {
        const int Jobs = 24, Working = 4;
        using var guest = new Guest();
        var (rows, goOn, stalled) = (Row.Random(2000, 500, padding: 40), new Signal(), 0);
        var (native, written) = (NativeBuffer.LiveBytes, 0L);

        var inputs = Enumerable.Range(0, Jobs).Select(job => (job % 3) switch
        {
            0 => SortInput.FromStream(Stalling(rows)),
            1 => SortInput.FromNamedShards([new InputShard<Row>("a", Stalling(rows)) { Repeatable = true }]),
            _ => SortInput.FromNamedShards<Row>([new("a", Stalling(rows[..1500])), new("b", rows[1500..])]),
        });
        var loads = inputs.Select(input => guest.Sorter.LoadAsync(
            input with { Order = Row.ByKey, Codec = new SpyCodec(() => Interlocked.Increment(ref written)) })).ToArray();

        // The last jobs keep their turn, since nobody waits for it. What the others had read is in runs, and so was encoded.
        await Guest.UntilAsync(() => stalled == Jobs && WorkerThreads.Alive == 0);
        Assert.InRange(written, (Jobs - Working) * 1000, long.MaxValue);
        Assert.InRange(NativeBuffer.LiveBytes - native, 0, guest.Sorter.Settings.MemoryLimit + (Working * ByteSorter.MinScratchBytes));

        goOn.Set();
        foreach (var load in loads)
        {
            await using var shards = await load.WaitAsync(Guest.Patience);
            Assert.Equal(Row.Sorted(rows), await shards.ToArrayAsync());
        }

        async IAsyncEnumerable<Row> Stalling(Row[] records)
        {
            foreach (var row in records)
            {
                if (row.Id == 1000)
                {
                    Interlocked.Increment(ref stalled);
                    await goOn.WaitAsync();
                }

                yield return row;
            }
        }
    }

    [Fact]
    public async Task Jobs_whose_readers_stall_hold_no_thread_and_then_go_on_where_they_were()
    {
        const int Jobs = 8, Working = 4;
        using var guest = new Guest();
        var readers = new List<(SortedShards<int> Shards, IAsyncEnumerator<int> Records)>();
        for (var job = 0; job < Jobs; job++)
        {
            // The first is merged in several pieces.
            int[] numbers = [.. Enumerable.Range(0, job == 0 ? 2_200_000 : 50_000).Reverse()];
            var input = SortInput.From(numbers) with { Codec = job % 2 == 0 ? null : RecordCodec.Raw<int>() };
            var shards = await guest.Sorter.LoadAsync(input);
            readers.Add((shards, shards.ReadAllAsync().GetAsyncEnumerator()));
        }

        foreach (var (_, records) in readers)
        {
            Assert.True(await records.MoveNextAsync());
        }

        // The last jobs keep their turn, since nobody waits for it.
        await Guest.UntilAsync(() => WorkerThreads.Alive <= Working);
        foreach (var (shards, records) in readers)
        {
            var next = 1;
            while (await records.MoveNextAsync() && records.Current == next)
            {
                next++;
            }

            Assert.Equal(shards.Count, next);
            await records.DisposeAsync();
            await shards.DisposeAsync();
        }
    }

    [Fact]
    public async Task Jobs_on_a_cluster_finished_failed_or_cancelled_leave_nothing_on_any_node()
    {
        await using var cluster = await UserCluster.StartAsync("histosort.direct-port = 0", "histosort.direct-port = 0");
        var rows = Row.Random(200, 50);
        foreach (var node in Enumerable.Range(0, 2))
        {
            cluster[node].Register("rows", Guest.As(Held.EncodedByKey, SortInput.From(rows)), (_, _) => default);
        }

        var native = NativeBuffer.LiveBytes;
        var outcomes = new int[3];
        await Parallel.ForAsync(0, 30, new ParallelOptions { MaxDegreeOfParallelism = 4 }, async (job, _) =>
        {
            using var cancellation = new CancellationTokenSource();
            await using var shards = await cluster[job % 2].LoadAsync(SortInput.FromCluster<Row>("rows"), null, cancellation.Token);
            var error = await Record.ExceptionAsync(() => job % 3 == 0
                ? shards.DeliverPartsAsync(3, null, cancellation.Token)
                : shards.WritePartsAsync(3, async (_, token) =>
            {
                await (job % 3 == 1 ? throw new FormatException() : cancellation.CancelAsync());
                await Task.Delay(Timeout.Infinite, token);
            }, null, cancellation.Token));
            Interlocked.Increment(
                ref outcomes[error switch { null => 0, FormatException => 1, OperationCanceledException => 2, _ => throw error }]);
        });

        Assert.Equal([10, 10, 10], outcomes);
        await Guest.UntilAsync(() =>
            WorkerThreads.Alive == 0
                && cluster.Systems.All(system => Ours(system).All(
                    actor => actor.Path.Name is "histosort-node" or "histosort-directory" && !actor.Children.Any())));
        Assert.Equal(native, NativeBuffer.LiveBytes);
        Assert.All(
            cluster.Systems.Select(Sorter.For), sorter => Assert.Equal((0, 0), (sorter.Jobs.Storage.Memory.Used, sorter.Jobs.Running)));

        static ActorRefWithCell[] Ours(ActorSystem system) => [.. ((ActorRefWithCell)((ExtendedActorSystem)system).SystemGuardian).Children
            .OfType<ActorRefWithCell>().Where(actor => actor.Path.Name.StartsWith("histosort", StringComparison.Ordinal))];
    }

    private static int Actors(ActorSystem system) =>
        new[] { ((ExtendedActorSystem)system).SystemGuardian, ((ExtendedActorSystem)system).Guardian }
            .Sum(guardian => ((ActorRefWithCell)guardian).Children.Count());

    private static async Task RunAsync(Sorter sorter, Row[] rows, int job)
    {
        using var cancellation = new CancellationTokenSource();
        var duringLoad = job / 15 % 2 == 0;
        if (job % 5 == 4)
        {
            await RunAsync(SortInput.FromShards([rows.Select(row => Read(row).Key), [1, 2, 3]]));
        }
        else
        {
            await RunAsync(Guest.As((Held)(job % 5), SortInput.FromStream(rows.Select(Read).ToAsyncEnumerable())));
        }

        async Task RunAsync<T>(SortInput<T> input)
        {
            await using var shards = await sorter.LoadAsync(input with { SplitSize = 64, Parallelism = 2 }, null, cancellation.Token);
            await shards.WritePartsAsync(2, async (_, token) =>
            {
                Strike();
                await Task.Delay(job % 3 == 2 ? Timeout.Infinite : 0, token);
            }, null, cancellation.Token);
        }

        Row Read(Row row)
        {
            if (duringLoad && row.Id == 150)
            {
                Strike();
            }

            return row;
        }

        void Strike()
        {
            if (job % 3 == 2)
            {
                cancellation.Cancel();
            }
            else if (job % 3 == 1)
            {
                throw new FormatException();
            }
        }
    }
}
