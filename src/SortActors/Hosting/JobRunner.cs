using System.Collections.Concurrent;
using Akka;
using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Clustering;
using HistoSort.Diagnostics;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Memory;

namespace HistoSort.Hosting;

/// <summary>Starts the jobs of one actor system, over files and over objects, and ends them when the system shuts down.</summary>
internal sealed class JobRunner : IJobRunner
{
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
        (Settings, Storage) = (settings, new RunStorage(new MemoryBudget(settings.MemoryLimit), settings.TempDirectories, (int)batch));
    }

    /// <summary>Runs jobs in the private actor system, which starts with the first one that needs actors.</summary>
    public static JobRunner Shared { get; } = new(new SorterSettings());

    public SorterSettings Settings { get; }

    public RunStorage Storage { get; }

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
        new(options, this, cluster => Blocking.Wait(ClusterClient.ConnectAsync(cluster, cancellation)), progress, cancellation);

    /// <summary>
    /// Loads objects. With <paramref name="inline"/> this call, and every call on its result, does its work before it returns.
    /// </summary>
    public async Task<SortedShards<T>> LoadAsync<T>(
        SortInput<T> input, IProgress<SortProgress>? progress, JobTrace? trace, bool inline, CancellationToken cancellation)
    {
        var log = new JobLog(progress);
        ObjectPlan<T>? plan = null;
        IExecutor executor;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            if (input.Registered is not null)
            {
                var onNodes = PlanOnCluster(input);
                plan = onNodes;
                var nodes = await Node.FindNodesAsync(cancellation).ConfigureAwait(false);
                executor = Track(() => Node.StartJob(onNodes, nodes, input.Parallelism ?? 0, log));
            }
            else
            {
                var local = inline
                    ? LocalObjectPlan<T>.Create(input, Storage, 1, cancellation)
                    : await PlanAsync(input, cancellation).ConfigureAwait(false);
                plan = local;
                executor = inline
                    ? new InlineExecutor(local, log, cancellation)
                    : Start(local, input.Parallelism ?? local.Useful(Settings.Parallelism), log, CancellationToken.None);
            }
        }
        catch (Exception error)
        {
            plan?.Dispose();
            trace?.End(null, error);
            throw;
        }

        return await SortedShards<T>.LoadAsync(plan, new SortJob(plan, executor, log), trace, cancellation).ConfigureAwait(false);
    }

    private ClusterObjectPlan<T> PlanOnCluster<T>(SortInput<T> input) =>
        input is not { Order: null, Codec: null }
            ? throw new ArgumentException("A job on a cluster takes its order and codec from Register.", nameof(input))
        : _stopping || _system?.WhenTerminated.IsCompleted == true ? throw JobActor.ShuttingDown()
        : new ClusterObjectPlan<T>(Node.Find<T>(input.Registered!), input.SplitSize, Storage);

    private async Task<LocalObjectPlan<T>> PlanAsync<T>(SortInput<T> input, CancellationToken cancellation)
    {
        var processors = input.Parallelism ?? Settings.Parallelism;
        var planning = WorkerThreads.Run(() => LocalObjectPlan<T>.Create(input, Storage, processors, cancellation));
        try
        {
            return await planning.WaitAsync(cancellation).ConfigureAwait(false);
        }
        catch
        {
            // The user's list of shards may still be blocking.
            _ = planning.ContinueWith(late => (late.Exception is null ? late.Result : null)?.Dispose(), TaskScheduler.Default);
            throw;
        }
    }

    private ActorExecutor Track(Func<ActorExecutor> start)
    {
        try
        {
            var job = _stopping || _system?.WhenTerminated.IsCompleted == true ? throw JobActor.ShuttingDown() : start();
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
