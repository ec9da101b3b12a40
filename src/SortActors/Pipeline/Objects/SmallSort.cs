using HistoSort.Diagnostics;
using HistoSort.Platform;
using HistoSort.Records.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job that is over before a second processor could help. It runs on one worker thread, with no actors.</summary>
internal static class SmallSort
{
    public static async Task<T[]> RunAsync<T>(
        IReadOnlyList<T> records, IComparer<T>? order, RunStorage storage, CancellationToken cancellation)
    {
        var (trace, log) = (JobTrace.Start("local"), new JobLog());
        try
        {
            cancellation.ThrowIfCancellationRequested();
            var sorted = HugeArray.Allocate<T>(records.Count);
            await Blocking.RunAsync(() =>
            {
                using var plan = LocalPlan<T>.Create(SortInput.From(records, order), storage, processors: 1, cancellation);
                plan.MergeInto(new ArrayDestination<T>(_ => (sorted, 0)), null);
                return InlineJob.Run(plan, log, _ => { }, null, cancellation);
            }, cancellation).ConfigureAwait(false);
            trace?.End(log.Finish([], new PartitionOptions()), null);
            return sorted;
        }
        catch (Exception error)
        {
            trace?.End(null, error);
            throw;
        }
    }

    /// <summary>A sequence as an array, which tells its size and can be read again after a fault.</summary>
    public static T[] Gather<T>(IEnumerable<T> records, CancellationToken cancellation) =>
        !cancellation.CanBeCanceled ? [.. records] : [.. records.Select(record =>
        {
            cancellation.ThrowIfCancellationRequested();
            return record;
        })];

    /// <summary>The parts that the search finds at ε = 0, read off the sorted whole.</summary>
    public static T[][] Cut<T>(T[] sorted, int parts) =>
        [.. Enumerable.Range(0, parts)
            .Select(part => sorted[(int)((long)part * sorted.Length / parts)..(int)((part + 1L) * sorted.Length / parts)])];
}
