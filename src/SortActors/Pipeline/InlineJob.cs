using System.Diagnostics;
using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>
/// A job of one processor and one piece has nothing to partition, so it takes the same steps on the calling thread, with no actors.
/// </summary>
internal static class InlineJob
{
    /// <summary>The calling thread, in a report.</summary>
    public const string Name = "processor-0";

    /// <param name="plan">The job.</param>
    /// <param name="log">Takes the report.</param>
    /// <param name="loaded">Told the size of the whole before the merge starts.</param>
    /// <param name="progress">Told of each split and of the merge.</param>
    /// <param name="cancellation">Stops the job.</param>
    public static MergedPiece Run(
        IJobPlan plan, JobLog log, Action<Rank> loaded, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        using var workload = plan.CreateLocal();
        using var worker = workload.CreateWorker();
        var runs = new List<Run>();
        try
        {
            var (splits, size) = (0, 0L);
            for (; plan.NextSplit(cancellation) is { } planned; splits++)
            {
                var (started, building) = (Stopwatch.GetTimestamp(), new WorkContext(null, cancellation));
                var built = worker.Build(planned.Split, building);
                runs.AddRange(built.Runs);
                plan.Built(planned.Split, built.Note);
                log.Built(planned.Split.Number, Name, Stopwatch.GetElapsedTime(started), building.SpilledBytes, recovery: false);
                progress?.Report(new SortProgress(SortPhase.Run, size += planned.Size, plan.TotalSize));
            }

            var total = default(Rank);
            var slices = new List<Slice>();
            foreach (var run in runs.FindAll(run => run.End.Index > 0))
            {
                total += new Rank(run.End.Index, run.End.Bytes);
                slices.Add(new Slice(run, default, run.End));
            }

            log.Update(report => report with { Records = total.Records, Splits = splits });
            loaded(total);
            return Merge(worker, new Piece(0, 0, default, total), slices, log, progress, cancellation);
        }
        finally
        {
            runs.ForEach(run => run.Dispose());
        }
    }

    private static MergedPiece Merge(
        IWorker worker, Piece piece, List<Slice> slices, JobLog log, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        log.Enter(SortPhase.Merge);
        var (started, done, total) = (Stopwatch.GetTimestamp(), 0L, piece.To.Bytes > 0 ? piece.To.Bytes : piece.To.Records);
        var context = new WorkContext(amount => progress?.Report(new SortProgress(SortPhase.Merge, done += amount, total)), cancellation);
        var merged = worker.Merge(piece, slices, context);
        merged.Check(piece);
        log.Merged(Name, default, Stopwatch.GetElapsedTime(started), 0, context.SpilledBytes, recovery: false);
        log.Enter(SortPhase.Commit);
        return merged;
    }
}
