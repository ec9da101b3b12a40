using HistoSort.Partitioning;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>Puts one plan to work, on the calling thread or on actors.</summary>
internal sealed class FileRun : IDisposable
{
    // What a started system still spends on loading and compiling for its first job. The other processors must save more than that.
    private static readonly TimeSpan s_firstJob = TimeSpan.FromMilliseconds(100);

    private readonly JobShape _shape;
    private readonly Venue _venue;
    private readonly HeadStart? _head;
    private readonly IProgress<SortProgress>? _progress;
    private readonly CancellationToken _cancellation;

    public FileRun(
        InputSet inputs,
        JobShape shape,
        FilePlan plan,
        JobLog log,
        Venue venue,
        IProgress<SortProgress>? progress,
        CancellationToken cancellation)
    {
        (Inputs, _shape, Plan, Log, _venue, _progress, _cancellation) = (inputs, shape, plan, log, venue, progress, cancellation);

        // One processor means one busy thread. A pipe could hold this thread in a read that nothing cancels.
        if (!shape.IsInline && shape.Processors > 1 && inputs.Files.All(file => file.Source is not null) && venue.Warm() is { } starting)
        {
            var tooShort = shape.MayEndInline ? s_firstJob * shape.Processors / (shape.Processors - 1) : TimeSpan.Zero;
            _head = new HeadStart(plan, remaining => !starting.IsCompleted || remaining < tooShort, log, cancellation);
        }
    }

    public InputSet Inputs { get; }

    public FilePlan Plan { get; }

    public JobLog Log { get; }

    /// <summary>The input is small, or proved so quick to sort that its merge will be over before the actors could begin it.</summary>
    public bool NeedsNoActors => _shape.IsInline || (_shape.MayEndInline && _head?.IsFinished == true);

    private IJobPlan Work => _head ?? (IJobPlan)Plan;

    public MergedPiece Inline(Action<Rank> loaded) => InlineJob.Run(Work, Log, loaded, _progress, _cancellation);

    public T OnActors<T>(Func<SortJob, T> drive)
    {
        var engine = _venue.Start(Work, _shape, Log, _progress, _cancellation);
        try
        {
            _head?.RunUntilOvertaken();
            return drive(engine);
        }
        finally
        {
            engine.DisposeAsync().AsTask().GetAwaiter().GetResult();
        }
    }

    public void Dispose() => _head?.Abandon();
}
