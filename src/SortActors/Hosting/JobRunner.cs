using System.Collections.Concurrent;
using Akka;
using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Driver;
using HistoSort.Clustering;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Memory;

namespace HistoSort.Hosting;

/// <summary>Starts the jobs of one actor system, over files and over objects, and ends them when the system shuts down.</summary>
internal sealed class JobRunner : IJobRunner
{
    // Each call uses every core, so more at once would only take more memory. A few keep the cores busy between one call's steps.
    private const int CallsAtOnce = 4;

    // Longer runs than this sort no faster, and shorter ones than the least would be too many to merge.
    private const int MostBatchBytes = 32 << 20;
    private const int LeastBatchBytes = 256 << 10;

    private readonly ExtendedActorSystem? _system;
    private readonly EmbeddedNode? _node;
    private readonly ConcurrentDictionary<Guid, ActorExecutor> _running = new();
    private volatile bool _stopping;

    public JobRunner(ExtendedActorSystem system, SorterSettings settings)
        : this(settings)
    {
        _system = system;
        _node = system.Settings.HasCluster ? new EmbeddedNode(system, settings, Storage) : null;

        // This phase comes after the host's own requests have had their time, and while other nodes can still be told.
        CoordinatedShutdown.Get(system).AddTask(CoordinatedShutdown.PhaseServiceStop, "histosort-stop", StopAsync);
    }

    private JobRunner(SorterSettings settings)
    {
        var batch = Math.Clamp(settings.MemoryLimit / (8L * settings.Parallelism), LeastBatchBytes, MostBatchBytes);
        SmallCalls = new AdmissionQueue(Math.Max(CallsAtOnce, settings.Parallelism), TimeProvider.System);
        Settings = settings;
        Storage = new RunStorage(new MemoryBudget(settings.MemoryLimit), settings.TempDirectories, (int)batch, settings.CompressTemp);
    }

    /// <summary>Runs jobs in the private actor system, which starts with the first one that needs actors.</summary>
    public static JobRunner Shared { get; } = new(new SorterSettings());

    public SorterSettings Settings { get; }

    public RunStorage Storage { get; }

    /// <summary>Where work on actors waits for its turn.</summary>
    public AdmissionQueue Calls { get; } = new(CallsAtOnce, TimeProvider.System);

    /// <summary>Where work for a single thread does.</summary>
    public AdmissionQueue SmallCalls { get; }

    public ActorSystem System => _system ?? LocalSystem.Instance;

    public EmbeddedNode Node => _node ?? throw new InvalidOperationException(
        "Shards on nodes need an actor system with akka.actor.provider = cluster; use Sorter.For with one.");

    public int Running => _running.Values.Count(job => !job.Ended.IsCompleted);

    /// <summary>Why this node cannot do its work, or null.</summary>
    public string? Fault =>
        _stopping ? "the actor system is shutting down"
        : Settings.TempDirectories.FirstOrDefault(folder => !Directory.Exists(folder)) is { } gone
            ? $"the temporary folder '{gone}' is gone"
        : _node?.Fault;

    public IExecutor Start(ILocalPlan plan, int processors, JobLog log, CancellationToken cancellation) =>
        Track(() => ActorExecutor.Local(System, plan, new JobSettings { Processors = processors }, log, cancellation));

    public FileJob Files(FileSortOptions options, IProgress<SortProgress>? progress, CancellationToken cancellation) =>
        new(
            options with
            {
                InputStream = Borrow(options.InputStream, cancellation),
                OutputStream = Borrow(options.OutputStream, cancellation),
            },
            this,
            cluster => Blocking.Wait(ClusterClient.ConnectAsync(cluster, cancellation)),
            progress,
            cancellation);

    /// <summary>
    /// Sorts files in its turn. What the options leave open comes from the settings, and its memory is one turn's share of their limit.
    /// </summary>
    public async Task<SortReport> SortFilesAsync(FileSortOptions options, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        var activity = new JobActivity(progress);
        using var turn = await Calls.EnterAsync(activity, cancellation).ConfigureAwait(false);
        return await WorkerThreads.Run(() =>
        {
            // Whoever is at the other end of a pipe or a stream may be waiting for a job in the queue.
            using IDisposable? waiting = options.Inputs.DefaultIfEmpty().Append(options.Output).Any(IsPipe) ? activity.EnterCaller() : null;
            return Files(options.Cluster is null ? WithSettings(options) : options, activity, cancellation).Sort();
        }).ConfigureAwait(false);

        static bool IsPipe(string? path) =>
            path is null or "-" || (Path.Exists(path) && FileStatus.Of(path).Kind == FileKind.Special);
    }

    /// <summary>Warns in the system's log too, since a job that is read as a stream has no report that its caller could look at.</summary>
    public void Warn(string warning, JobLog log)
    {
        log.Warn(warning);
        (_system is null ? null : Logging.GetLogger(_system, "HistoSort"))?.Warning("{0}", warning);
    }

    public void ThrowIfStopping()
    {
        if (_stopping || _system?.WhenTerminated.IsCompleted == true)
        {
            throw JobActor.ShuttingDown();
        }
    }

    /// <summary>Starts a job that a shutdown of the system will end.</summary>
    public ActorExecutor Track(Func<ActorExecutor> start)
    {
        try
        {
            ThrowIfStopping();
            var job = start();
            _running[job.Id] = job;
            _ = job.Ended.ContinueWith(_ => _running.TryRemove(job.Id, out var _), TaskScheduler.Default);
            if (_stopping)
            {
                job.Abort(JobActor.ShuttingDown());
            }

            return job;
        }
        catch (InvalidOperationException)
            when (((ActorRefWithCell)((ExtendedActorSystem)System).SystemGuardian).Underlying.ChildrenContainer.IsTerminating)
        {
            // A system may end without a coordinated shutdown, and then refuses new actors.
            throw JobActor.ShuttingDown();
        }
    }

    private static BorrowedStream? Borrow(Stream? stream, CancellationToken cancellation) =>
        stream is null ? null : new(stream, cancellation);

    private FileSortOptions WithSettings(FileSortOptions options) => options with
    {
        MostProcessors = Settings.Parallelism,
        MemoryLimit = options.MemoryLimit ?? Settings.MemoryLimit / CallsAtOnce,
        TempDirectories = options.TempDirectories.Count > 0 ? options.TempDirectories : Settings.TempDirectories,
        CompressTemp = options.CompressTemp || Settings.CompressTemp,
    };

    private async Task<Done> StopAsync()
    {
        _stopping = true;
        var jobs = _running.Values.ToList();
        jobs.ForEach(job => job.Abort(JobActor.ShuttingDown()));
        await Task.WhenAll(jobs.Select(job => job.Ended)).ConfigureAwait(false);
        await (_node?.Runtime.StopNodeAsync() ?? Task.CompletedTask).ConfigureAwait(false);
        return Done.Instance;
    }
}
