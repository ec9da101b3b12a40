using System.Diagnostics;
using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>A connection to a cluster, from a process that is no member of it.</summary>
internal sealed class ClusterClient : IAsyncDisposable
{
    private readonly Station _station;
    private readonly IActorRef _discovery;

    private ClusterClient(Station station, IActorRef discovery, ClusterSnapshot snapshot, JobSettings settings)
    {
        (_station, _discovery, ClusterSnapshot) = (station, discovery, snapshot);
        Settings = settings with { Remote = ([.. snapshot.Nodes.Select(found => found.Node)], station.Transport) };
    }

    public ActorSystem System => _station.System;

    /// <summary>Runs a job on every worker that was found, with as many processors as each has.</summary>
    public JobSettings Settings { get; }

    /// <summary>The cluster as it was on connecting.</summary>
    public ClusterSnapshot ClusterSnapshot { get; }

    public IReadOnlyList<JobsListed> Nodes => [.. ClusterSnapshot.Nodes.Select(found => found.Listed)];

    /// <summary>Waits for the workers that the options ask for, and for one at least.</summary>
    public static Task<ClusterClient> ConnectAsync(ClusterOptions options, CancellationToken cancellation) =>
        ConnectAsync(options, Math.Max(1, options.MinNodes), cancellation);

    /// <summary>The members and the workers' jobs, even of a cluster that can run none.</summary>
    public static async Task<ClusterSnapshot> SnapshotAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation)
    {
        var client = await ConnectAsync(options, leastNodes, cancellation).ConfigureAwait(false);
        await client.DisposeAsync().ConfigureAwait(false);
        return client.ClusterSnapshot;
    }

    /// <summary>Gives the job the workers that come and takes those that go, and fails it if only a minority can be reached.</summary>
    public void Follow(SortJob job) => _discovery.Tell(new ClusterDiscovery.Follow(job), ActorRefs.NoSender);

    public ValueTask DisposeAsync() => _station.DisposeAsync();

    private static async Task<ClusterClient> ConnectAsync(ClusterOptions options, int leastNodes, CancellationToken cancellation)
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
            Lease = config.Time("job.lease"),
            CloseTimeout = config.Time("job.close-timeout"),
        };
        var addresses = await new Binding().ResolveAsync(config, cancellation).ConfigureAwait(false);
        var station = await WorkerThreads.Run(() => new Station(config, addresses, line => Console.Error.WriteLine($"histosort: {line}")))
            .ConfigureAwait(false);
        try
        {
            var search = new Search(leastNodes);
            var discovery = station.System.ActorOf(
                LocalActors.Props(() => new ClusterDiscovery(station, config.Contacts, poll, search)), Station.Desk);
            if (!await IsDoneAsync(search, reach).ConfigureAwait(false) && search.SoFar.View is null)
            {
                throw new SortException($"cannot reach the cluster: {await Diagnosis.ExplainAsync(config).ConfigureAwait(false)}");
            }

            return await IsDoneAsync(search, gather).ConfigureAwait(false)
                ? new ClusterClient(station, discovery, await search.Done.Task.ConfigureAwait(false), settings)
                : throw TooFew(search, gather);
        }
        catch
        {
            await station.DisposeAsync().ConfigureAwait(false);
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
