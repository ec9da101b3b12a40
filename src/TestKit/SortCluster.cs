using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;

namespace HistoSort.Testing;

/// <summary>What the sinks of a cluster were given.</summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="Parts">The parts, in order.</param>
/// <param name="Report">The job's report.</param>
public sealed record DeliveredParts<T>(IReadOnlyList<IReadOnlyList<T>> Parts, SortReport Report);

/// <summary>Nodes in this process that form a real Akka.Cluster on loopback. They end with their test.</summary>
public sealed class SortCluster
{
    // A busy machine must not make a node look dead, so the timeouts are long and nothing downs a member but a kill.
    private const string Defaults = """
        akka { loglevel = OFF, stdout-loglevel = OFF, actor.provider = cluster }
        akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
        akka.remote.watch-failure-detector.acceptable-heartbeat-pause = 60s
        akka.cluster { gossip-interval = 50ms, leader-actions-interval = 50ms, periodic-tasks-initial-delay = 10ms }
        akka.cluster { downing-provider-class = "", unreachable-nodes-reaper-interval = 100ms }
        akka.cluster.failure-detector { heartbeat-interval = 200ms, acceptable-heartbeat-pause = 1s }
        akka.coordinated-shutdown.run-by-actor-system-terminate = off
        histosort { parallelism = 2, node-timeout = 30s }
        """;

    private static readonly TimeSpan s_patience = TimeSpan.FromMinutes(2);

    private readonly List<ActorSystem> _systems = [];
    private readonly Faults _faults;
    private readonly string _seedLine;

    internal SortCluster(Faults faults, string seedLine)
    {
        (_faults, _seedLine) = (faults, seedLine);
        faults.Add(this);
    }

    /// <summary>The nodes' systems, those that have ended too, for actors and extensions of your own.</summary>
    public IReadOnlyList<ActorSystem> Systems => _systems;

    /// <summary>The numbers of the nodes that were not killed and have not left.</summary>
    public IReadOnlyList<int> Living =>
        [.. Enumerable.Range(0, _systems.Count).Where(node => !IsKilled(node) && !_systems[node].WhenTerminated.IsCompleted)];

    /// <summary>The sorter of a node, from 0.</summary>
    public Sorter this[int node] => Sorter.For(_systems[node]);

    /// <summary>
    /// Deals records out to the living nodes as shards, sorts them from the first node, and gathers what all sinks are given.
    /// </summary>
    /// <param name="records">The input.</param>
    /// <param name="parts">The number of parts.</param>
    /// <param name="order">The order.</param>
    /// <param name="codec">By default <see cref="RecordCodec.Json"/>.</param>
    /// <param name="copies">How many nodes hold each shard. The job survives the loss of one node fewer.</param>
    /// <param name="options">How the records are divided into parts.</param>
    /// <exception cref="SortException">The job failed.</exception>
    /// <exception cref="TimeoutException">It did not end in two minutes.</exception>
    public async Task<DeliveredParts<T>> SortIntoPartsAsync<T>(
        IEnumerable<T> records,
        int parts,
        IComparer<T>? order = null,
        IRecordCodec<T>? codec = null,
        int copies = 2,
        PartitionOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(records);
        ArgumentOutOfRangeException.ThrowIfLessThan(parts, 1);
        ArgumentOutOfRangeException.ThrowIfLessThan(copies, 1);
        await SettleAsync().ConfigureAwait(false);
        var (name, nodes, collector) = ($"test-{Guid.NewGuid():N}", Living, new PartCollector<T>(parts));
        InputShard<T>[] shards =
            [.. Cut([.. records], nodes.Count).Select((held, shard) => new InputShard<T>($"shard-{shard:D4}", held))];
        var registrations = nodes.Select((node, place) => this[node].Register(
            name,
            SortInput.FromNamedShards(shards.Where((_, shard) => (place - shard + nodes.Count) % nodes.Count < copies), order) with
            {
                Codec = codec ?? RecordCodec.Json<T>(),
            },
            collector.Sink(() => IsKilled(node)))).ToList();
        using var patience = new CancellationTokenSource(s_patience);
        try
        {
            var loaded = await this[nodes[0]].LoadAsync(SortInput.FromCluster<T>(name), null, patience.Token).ConfigureAwait(false);
            await using (loaded.ConfigureAwait(false))
            {
                var report = await loaded.DeliverPartsAsync(parts, options, patience.Token).ConfigureAwait(false);
                return new DeliveredParts<T>(collector.Parts, report);
            }
        }
        catch (OperationCanceledException) when (patience.IsCancellationRequested)
        {
            throw new TimeoutException($"The job did not end. {_seedLine}");
        }
        catch (SortException error)
        {
            throw new SortException($"{error.Message}. {_seedLine}", error);
        }
        finally
        {
            registrations.ForEach(registration => registration.Dispose());
        }
    }

    /// <summary>
    /// Cuts a node off from all jobs and ends its system with no coordinated shutdown. The others down it,
    /// and the task ends when they have removed it.
    /// </summary>
    public Task KillAsync(int node)
    {
        Kill(AddressOf(node));
        return SettleAsync();
    }

    /// <summary>Has a node leave in good order, as in a rolling restart. The task ends when the others have removed it.</summary>
    public async Task LeaveAsync(int node)
    {
        await CoordinatedShutdown.Get(_systems[node]).Run(CoordinatedShutdown.ClusterLeavingReason.Instance).ConfigureAwait(false);
        await _systems[node].WhenTerminated.ConfigureAwait(false);
        await SettleAsync().ConfigureAwait(false);
    }

    internal async Task StartAsync(int nodes, Config own)
    {
        var config = FaultyMailbox.AsDefault.WithFallback(own).WithFallback(Defaults);
        for (var node = 0; node < nodes; node++)
        {
            _systems.Add(ActorSystem.Create("test", config));
            FaultyMailbox.Attach(_systems[node], _faults);
            Sorter.For(_systems[node]);
        }

        await Cluster.Get(_systems[0]).JoinAsync(AddressOf(0)).WaitAsync(s_patience).ConfigureAwait(false);
        _systems[1..].ForEach(system => Cluster.Get(system).Join(AddressOf(0)));
        await SettleAsync().ConfigureAwait(false);
    }

    /// <summary>Does nothing for a node of another cluster.</summary>
    internal void Kill(Address address)
    {
        if (_systems.Find(system => AddressOf(system) == address) is { } victim)
        {
            _faults.Silence(address);
            _ = victim.Terminate().ContinueWith(
                _ => Living.Select(node => Cluster.Get(_systems[node])).ToList().ForEach(survivor => survivor.Down(address)),
                TaskScheduler.Default);
        }
    }

    internal void Stop() => Task.WhenAll(_systems.Select(system => system.Terminate())).Wait(s_patience);

    private static Address AddressOf(ActorSystem system) => ((ExtendedActorSystem)system).Provider.DefaultAddress;

    private static IEnumerable<T[]> Cut<T>(T[] records, int shards) => Enumerable.Range(0, shards)
        .Select(shard => records[(int)((long)shard * records.Length / shards)..(int)((shard + 1L) * records.Length / shards)]);

    private Address AddressOf(int node) => AddressOf(_systems[node]);

    private bool IsKilled(int node) => _faults.IsSilenced(AddressOf(node));

    /// <summary>Waits until each living node sees the living nodes as up, and no others.</summary>
    private async Task SettleAsync()
    {
        var deadline = Environment.TickCount64 + (long)s_patience.TotalMilliseconds;
        while (Living is var living && !living.All(node => Cluster.Get(_systems[node]).State.Members is var members
            && members.Count == living.Count && members.All(member => member.Status == MemberStatus.Up)))
        {
            if (Environment.TickCount64 > deadline)
            {
                throw new TimeoutException($"The nodes do not agree on who is in the cluster. {_seedLine}");
            }

            await Task.Delay(10).ConfigureAwait(false);
        }
    }
}
