using System.Collections.Concurrent;
using Akka;
using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Diagnostics;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Objects;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Memory;

namespace HistoSort.Hosting;

/// <summary>
/// Starts a <see cref="Sorter"/>'s jobs, gives them their share of the machine, and ends them when its system shuts down.
/// </summary>
internal sealed class JobRunner
{
    // Longer runs than this sort no faster, and shorter ones than the least would be too many to merge.
    private const int MostBatchBytes = 32 << 20;
    private const int LeastBatchBytes = 256 << 10;

    private readonly ExtendedActorSystem? _system;
    private readonly ClusterNode? _node;
    private readonly ConcurrentDictionary<object, IRunningJob> _running = new();
    private volatile bool _stopping;

    /// <param name="system">The host's system, or null for the private one.</param>
    /// <param name="settings">Checked settings.</param>
    public JobRunner(ExtendedActorSystem? system, SorterSettings settings)
    {
        (_system, Settings) = (system, settings);
        var batch = Math.Clamp(settings.MemoryLimit / (8L * settings.Parallelism), LeastBatchBytes, MostBatchBytes);
        Storage = new RunStorage(new MemoryBudget(settings.MemoryLimit), settings.TempDirectories, (int)batch);
        if (system is not null)
        {
            _node = system.Settings.HasCluster ? new ClusterNode(system, settings, Storage) : null;

            // After the host's own requests have had their time, and while other nodes can still be told.
            CoordinatedShutdown.Get(system).AddTask(CoordinatedShutdown.PhaseServiceStop, "histosort-stop", StopAsync);
        }
    }

    public SorterSettings Settings { get; }

    public RunStorage Storage { get; }

    public ActorSystem System => _system ?? LocalSystem.Instance;

    public ClusterNode Node =>
        _node ?? throw new InvalidOperationException(
            "Shards on nodes need an actor system with akka.actor.provider = cluster; use Sorter.For with one.");

    public int Running => _running.Count;

    /// <summary>Why this node cannot do its work, or null.</summary>
    public string? Fault =>
        _stopping ? "the actor system is shutting down"
        : Settings.TempDirectories.FirstOrDefault(directory => !Directory.Exists(directory)) is { } gone
            ? $"the temporary folder '{gone}' is gone"
        : _node?.Fault;

    public async Task<SortedShards<T>> LoadAsync<T>(SortInput<T> input, IProgress<SortProgress>? progress, CancellationToken cancellation)
    {
        var trace = JobTrace.Start(input.Registered is null ? "local" : "cluster");
        TypedJob<T> job;
        try
        {
            cancellation.ThrowIfCancellationRequested();
            job = _stopping || _system?.WhenTerminated.IsCompleted == true ? throw JobActor.ShuttingDown()
                : input.Registered is null ? await StartLocalAsync(input, progress, trace, cancellation).ConfigureAwait(false)
                : await StartOnClusterAsync(input, progress, trace, cancellation).ConfigureAwait(false);
        }
        catch (Exception error)
        {
            trace?.End(null, error);
            throw;
        }

        try
        {
            return new SortedShards<T>(job, await job.LoadAsync(cancellation).ConfigureAwait(false));
        }
        catch
        {
            await job.DisposeAsync().ConfigureAwait(false);
            throw;
        }
    }

    private async Task<TypedJob<T>> StartLocalAsync<T>(
        SortInput<T> input, IProgress<SortProgress>? progress, JobTrace? trace, CancellationToken cancellation)
    {
        var planning = WorkerThreads.Run(() =>
            LocalPlan<T>.Create(input, Storage, input.Parallelism ?? Settings.Parallelism, cancellation));
        LocalPlan<T> plan;
        try
        {
            plan = await planning.WaitAsync(cancellation).ConfigureAwait(false);
        }
        catch
        {
            // The user's list of shards may still be blocking.
            _ = planning.ContinueWith(late => (late.Exception is null ? late.Result : null)?.Dispose(), TaskScheduler.Default);
            throw;
        }

        return Start(
            plan, new JobSettings { Processors = input.Parallelism ?? plan.Useful(Settings.Parallelism), Progress = progress }, trace);
    }

    private async Task<TypedJob<T>> StartOnClusterAsync<T>(
        SortInput<T> input, IProgress<SortProgress>? progress, JobTrace? trace, CancellationToken cancellation)
    {
        if (input is not { Order: null, Codec: null })
        {
            throw new ArgumentException("A job on a cluster takes its order and codec from Register.", nameof(input));
        }

        var plan = new ClusterPlan<T>(Node.Find<T>(input.Registered!), input.SplitSize, Storage);
        var nodes = await Node.FindNodesAsync(cancellation).ConfigureAwait(false);
        var job = Start(plan, new JobSettings
        {
            Processors = input.Parallelism ?? 0,
            Progress = progress,
            Remote = (nodes, Node.Transport),
            NodeTimeout = Settings.NodeTimeout,
            Lease = Settings.NodeTimeout,
        }, trace);
        plan.Abort = job.Abort;
        job.Watch(nodes);
        return job;
    }

    private TypedJob<T> Start<T>(TypedPlan<T> plan, JobSettings settings, JobTrace? trace)
    {
        try
        {
            var job = new TypedJob<T>(plan, new SortJob(System, plan, settings), trace, () => _running.TryRemove(plan, out _));
            _running[plan] = job;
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
            plan.Dispose();
            throw JobActor.ShuttingDown();
        }
        catch
        {
            plan.Dispose();
            throw;
        }
    }

    private async Task<Done> StopAsync()
    {
        _stopping = true;
        await Task.WhenAll(_running.Values.Select(job =>
        {
            job.Abort(JobActor.ShuttingDown());
            return job.DisposeAsync();
        })).ConfigureAwait(false);
        await (_node?.StopAsync() ?? Task.CompletedTask).ConfigureAwait(false);
        return Done.Instance;
    }
}
