using System.Diagnostics;
using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>A connection to a cluster, from a process that is no member of it.</summary>
internal sealed class ClusterClient : ICluster
{
    private readonly ClusterSystem _process;
    private readonly IActorRef _discovery;
    private readonly JobSettings _settings;

    private ClusterClient(ClusterSystem process, IActorRef discovery, ClusterSnapshot snapshot, JobSettings settings) =>
        (_process, _discovery, Snapshot, _settings) = (process, discovery, snapshot, settings);

    /// <summary>The cluster as it was on connecting.</summary>
    public ClusterSnapshot Snapshot { get; }

    public IReadOnlyList<(int Processors, long Memory)> Capacity =>
        [.. Snapshot.Nodes.Select(found => (found.Listed.Processors, found.Listed.MemoryLimit))];

    /// <summary>Waits for the workers that the options ask for, and for one at least.</summary>
    public static Task<ClusterClient> ConnectAsync(ClusterOptions options, CancellationToken cancellation) =>
        ConnectAsync(options, Math.Max(1, options.MinNodes), cancellation);

    /// <summary>The members and the workers' jobs, even of a cluster that can run none.</summary>
    public static async Task<ClusterSnapshot> SnapshotAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation)
    {
        var client = await ConnectAsync(options, leastNodes, cancellation).ConfigureAwait(false);
        await client._process.DisposeAsync().ConfigureAwait(false);
        return client.Snapshot;
    }

    /// <summary>The job gets the workers that come later, loses those that go, and fails if only a minority can be reached.</summary>
    public IExecutor Start(IClusterPlan plan, int processors, JobLog log, CancellationToken cancellation)
    {
        IActorRef[] nodes = [.. Snapshot.Nodes.Select(found => found.Node)];
        var job = _process.Runtime.StartJob(plan, nodes, _settings with { Processors = processors }, log, cancellation);
        _discovery.Tell(new ClusterDiscovery.Follow(job), ActorRefs.NoSender);
        return job;
    }

    public void Dispose() => Blocking.Wait(_process.DisposeAsync().AsTask());

    /// <summary>Waits for this many workers, which may be none.</summary>
    public static async Task<ClusterClient> ConnectAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        var config = options.Contacts.Count > 0
            ? new ClusterConfig(options, "client")
            : throw new SortException("no contact is given for the cluster; give a seed's HOST:PORT");
        var (poll, reach, gather) = (config.Time("poll"), config.Time("reach-timeout"), config.Time("nodes-timeout"));
        var settings = new JobSettings
        {
            Processors = 0,
            Heartbeat = config.Time("job.heartbeat"),
            NodeTimeout = config.Time("job.node-timeout"),
            Patience = config.Time("job.patience"),
            OutageTimeout = config.Time("job.outage-timeout"),
            Lease = config.Time("job.lease"),
            CloseTimeout = config.Time("job.close-timeout"),
        };
        var addresses = await new Binding().ResolveAsync(config, cancellation).ConfigureAwait(false);
        var process = await WorkerThreads.Run(
            () => new ClusterSystem(config, addresses, line => Console.Error.WriteLine($"histosort: {line}")))
            .ConfigureAwait(false);
        try
        {
            var search = new Search(leastNodes);
            var discovery = process.System.ActorOf(
                LocalActors.Props(() => new ClusterDiscovery(process, config.Contacts, poll, search)), ClusterSystem.MembershipName);
            if (!await IsDoneAsync(search, reach).ConfigureAwait(false) && search.SoFar.View is null)
            {
                throw new SortException($"cannot reach the cluster: {await Diagnosis.ExplainAsync(config).ConfigureAwait(false)}");
            }

            return await IsDoneAsync(search, gather).ConfigureAwait(false)
                ? new ClusterClient(process, discovery, await search.Done.Task.ConfigureAwait(false), settings)
                : throw await Diagnosis.ExplainSilentNodesAsync(search.SoFar, config.Tls).ConfigureAwait(false) ?? TooFew(search, gather);
        }
        catch
        {
            await process.DisposeAsync().ConfigureAwait(false);
            throw;
        }

        async Task<bool> IsDoneAsync(Search search, TimeSpan sinceStart)
        {
            var left = sinceStart - Stopwatch.GetElapsedTime(started);
            await ((Task)search.Done.Task).WaitAsync(left > TimeSpan.Zero ? left : TimeSpan.Zero, cancellation)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancellation.ThrowIfCancellationRequested();
            return search.Done.Task.IsCompleted;
        }
    }

    private static SortException TooFew(Search search, TimeSpan waited) => new(search.SoFar switch
    {
        { View: { IsMinority: true } view } =>
            $"the cluster takes no jobs: only {view.Reachable} of {view.Size} members can be reached, which is a minority; "
            + "bring the others back",
        { Nodes.Count: 0 } => $"the cluster has no workers after {waited.TotalSeconds:0.#} s; start one with 'histosort node'",
        var found => $"the cluster has only {found.Nodes.Count} of the {search.LeastNodes} nodes that --min-nodes asks for after "
            + $"{waited.TotalSeconds:0.#} s; start more, or ask for fewer",
    });
}
