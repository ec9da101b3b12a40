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
    private string? _outOfReach;

    private ClusterClient(ClusterSystem process, IActorRef discovery, ClusterSnapshot snapshot, JobSettings settings) =>
        (_process, _discovery, Snapshot, _settings) = (process, discovery, snapshot, settings);

    /// <summary>The cluster as it was on connecting.</summary>
    public ClusterSnapshot Snapshot { get; }

    public IReadOnlyList<(int Processors, long Memory)> Capacity =>
        [.. Snapshot.Nodes.Select(found => (found.Listed.Processors, found.Listed.MemoryLimit))];

    /// <summary>Waits for the workers that the options ask for, and for one at least.</summary>
    public static async Task<ClusterClient> ConnectAsync(ClusterOptions options, CancellationToken cancellation)
    {
        var client = await ConnectAsync(options, Math.Max(1, options.MinNodes), waitsForAll: false, cancellation).ConfigureAwait(false);
        client._outOfReach = await Diagnosis.ExplainSilentNodesAsync(client.Snapshot, client._process.Config.Tls, onlyIfCertain: true)
            .ConfigureAwait(false);
        return client;
    }

    /// <summary>Waits for this many workers, which may be none, and then for the rest, so that a busy one is not taken for lost.</summary>
    public static Task<ClusterClient> ConnectAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation) =>
        ConnectAsync(options, leastNodes, waitsForAll: true, cancellation);

    /// <summary>The members and the workers' jobs, even of a cluster that can run none.</summary>
    public static async Task<ClusterSnapshot> SnapshotAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation)
    {
        var client = await ConnectAsync(options, leastNodes, cancellation).ConfigureAwait(false);
        await client._process.DisposeAsync().ConfigureAwait(false);
        return client.Snapshot;
    }

    /// <summary>The job gets the workers that come later, and loses those that go.</summary>
    public IExecutor Start(IClusterPlan plan, int processors, JobLog log, CancellationToken cancellation)
    {
        if (_outOfReach is not null)
        {
            log.Warn($"{_outOfReach}. The job started on the others");
        }

        IActorRef[] nodes = [.. Snapshot.Nodes.Select(found => found.Node)];
        var job = _process.Runtime.StartJob(plan, nodes, _settings with { Processors = processors }, log, cancellation);
        _discovery.Tell(new ClusterDiscovery.Follow(job, nodes), ActorRefs.NoSender);
        return job;
    }

    public void Dispose() => Blocking.Wait(_process.DisposeAsync().AsTask());

    private static async Task<ClusterClient> ConnectAsync(
        ClusterOptions options, int leastNodes, bool waitsForAll, CancellationToken cancellation)
    {
        var started = Stopwatch.GetTimestamp();
        var config = options.Contacts.Count > 0
            ? new ClusterConfig(options, "client")
            : throw new SortException("no contact is given for the cluster; give a seed's HOST:PORT");
        var (_, reach, gather) = (config.Time("poll"), config.Time("reach-timeout"), config.Time("nodes-timeout"));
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
            var found = new TaskCompletionSource<ClusterSnapshot>(TaskCreationOptions.RunContinuationsAsynchronously);
            var discovery = process.System.ActorOf(
                LocalActors.Props(() => new ClusterDiscovery(process, IsOver, waitsForAll, found)), ClusterSystem.MembershipName);
            var seen = await found.Task.WaitAsync(cancellation).ConfigureAwait(false);
            return seen.View is null
                ? throw new SortException($"cannot reach the cluster: {await Diagnosis.ExplainAsync(config).ConfigureAwait(false)}")
                : seen.Nodes.Count >= leastNodes ? new ClusterClient(process, discovery, seen, settings)
                : throw new SortException(
                    await Diagnosis.ExplainSilentNodesAsync(seen, config.Tls).ConfigureAwait(false) ?? TooFew(seen.Nodes.Count));
        }
        catch
        {
            await process.DisposeAsync().ConfigureAwait(false);
            throw;
        }

        bool IsOver(ClusterSnapshot seen) => (seen.View is not null && seen.Nodes.Count >= leastNodes)
            || Stopwatch.GetElapsedTime(started) > (seen.View is null ? reach : gather);

        string TooFew(int nodes) => nodes == 0
            ? $"the cluster has no workers after {gather.TotalSeconds:0.#} s; start one with 'histosort node'"
            : $"the cluster has only {nodes} of the {leastNodes} nodes that --min-nodes asks for after {gather.TotalSeconds:0.#} s; "
                + "start more, or ask for fewer";
    }
}
