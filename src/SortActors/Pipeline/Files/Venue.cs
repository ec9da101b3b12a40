using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Platform;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>Where a file job's actors run. This one is this process.</summary>
/// <param name="system">The caller's actor system, or null for the private one.</param>
internal class Venue(ActorSystem? system) : IDisposable
{
    /// <summary>The venue that the options ask for.</summary>
    public static Venue Open(FileSortOptions options, ActorSystem? system, CancellationToken cancellation) =>
        options.Cluster is { } cluster ? ClusterVenue.Connect(cluster, options.Parallelism, cancellation) : new Venue(system);

    /// <summary>Starts the private system in the background, if the job needs it and it is not there yet.</summary>
    public virtual Task? Warm() => system is null && !LocalSystem.IsStarted ? WorkerThreads.Run(StartAndRehearse) : null;

    public virtual JobShape Shape(FileSortOptions options, InputSet inputs, bool mayInline) => JobShape.Local(options, inputs, mayInline);

    public virtual SortJob Start(
        IJobPlan plan, JobShape shape, JobLog log, IProgress<SortProgress>? progress, CancellationToken cancellation) =>
        new(
            system ?? LocalSystem.Instance,
            plan,
            new JobSettings { Processors = shape.Processors, Progress = progress },
            log,
            cancellation);

    public virtual void Dispose()
    {
    }

    private static void StartAndRehearse()
    {
        var started = LocalSystem.Instance;
        _ = WorkerThreads.Run(() => Rehearsal.Run(started));
    }
}
