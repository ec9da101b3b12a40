using System.Collections.Concurrent;
using HistoSort.Actors.Protocol;

namespace HistoSort.Tests.Library;

/// <summary>Loaded shards can be merged any number of times, and no merge is affected by an earlier one.</summary>
public sealed class RepeatedMergeTests()
    : SortTestKit(config: "akka.loggers = [], akka.loglevel = OFF, histosort.parallelism = 1"), IProgress<SortProgress>
{
    private static readonly int[] s_sorted = [.. Enumerable.Range(0, 1000)];

    private readonly ConcurrentQueue<SortProgress> _progress = new();

    [Fact]
    public async Task A_late_result_of_the_last_merge_finishes_no_piece_of_this_one()
    {
        await using var shards = await LoadAsync();
        var (repeat, first) = (default(Action), 0L);
        Faults.Interceptor = (_, message, deliver) =>
        {
            // The second command is lost, and the first result comes again in its place.
            (message is MergePiece ? Interlocked.Exchange(ref repeat, null) ?? deliver : deliver)();
            first = message is MergePiece { Attempt: 1 } merge ? merge.Id : first;
            repeat = message is PieceMerged merged && merged.Id == first ? deliver : repeat;
        };

        Assert.Equal(s_sorted, await shards.ToArrayAsync());
        Assert.Equal(s_sorted, await shards.ToArrayAsync().WaitAsync(Guest.Patience));
    }

    [Fact]
    public async Task Each_merge_counts_its_progress_from_nothing()
    {
        await using var shards = await LoadAsync();
        await shards.ToArrayAsync();
        _progress.Clear();
        Faults.Interceptor = (_, message, deliver) =>
        {
            if (message is not MergePiece || _progress.Count >= 3)
            {
                deliver();
            }
        };

        await shards.ToArrayAsync().WaitAsync(Guest.Patience);

        Assert.Equal(Enumerable.Repeat(new SortProgress(SortPhase.Merge, 0, 1000), 3), _progress.Take(3));
    }

    [Fact]
    public async Task The_results_of_earlier_merges_are_let_go()
    {
        await using var shards = await LoadAsync();
        var first = default(WeakReference);
        Faults.Interceptor = (_, message, deliver) =>
        {
            first ??= message is PieceMerged ? new WeakReference(message) : null;
            deliver();
        };

        for (var merge = 0; merge < 40; merge++)
        {
            await shards.ToArrayAsync();
        }

        await Guest.UntilAsync(() =>
        {
            GC.Collect();
            return !first!.IsAlive;
        });
    }

    [Fact]
    public async Task The_search_reports_the_splitters_that_it_has_found()
    {
        await using var shards = await LoadAsync();

        await shards.PartitionAsync(50, new PartitionOptions { Strategy = PartitionStrategy.Hss, SamplesPerPart = 2 });

        Assert.Contains(_progress, step => step is { Phase: SortPhase.Partition, Done: > 0 and < 49, Total: 49 });
    }

    void IProgress<SortProgress>.Report(SortProgress value) => _progress.Enqueue(value);

    private Task<SortedShards<int>> LoadAsync() => Sorter.LoadAsync(SortInput.From(s_sorted.Reverse().ToArray()), this);
}
