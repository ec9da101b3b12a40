using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Pipeline.Objects;
using HistoSort.Records.Objects;
using HistoSort.Shuffle;

namespace HistoSort.Hosting;

/// <summary>
/// A sorter's place in its host's cluster: the names that it knows, its door for jobs if it has the role, and the way to the other nodes.
/// </summary>
internal sealed class ClusterNode
{
    private const string DoorName = "histosort-node";

    // A connection to a dead node breaks before the node is given up, so that no work still waits on it then.
    private const double PatienceOfConnections = 0.6;

    private readonly ExtendedActorSystem _system;
    private readonly SorterSettings _settings;
    private readonly ConcurrentDictionary<string, Registration> _registered = new();
    private readonly DirectPort? _direct;
    private readonly IActorRef? _door;
    private readonly Task? _closed;

    public ClusterNode(ExtendedActorSystem system, SorterSettings settings, RunStorage storage)
    {
        (_system, _settings) = (system, settings);
        WireSerializer.Install(system);
        _direct = settings.DirectPort is { } port ? Listen(system.Provider.DefaultAddress.Host!, port, settings) : null;
        _ = system.WhenTerminated.ContinueWith(_ => _direct?.Dispose(), TaskScheduler.Default);
        Transport = new ChunkTransport(system, _direct) { GiveUp = settings.NodeTimeout * PatienceOfConnections };
        if (settings.Role is null || system.Settings.Config.GetStringList("akka.cluster.roles").Contains(settings.Role))
        {
            _door = system.SystemActorOf(
                NodeActor.Props(
                    new NodeSettings(Transport, name => Find(name).Open, settings.Parallelism, storage.Memory, storage.TempDirectories)),
                DoorName);
            _closed = _door.WatchAsync();
        }
    }

    public ITransport Transport { get; }

    /// <summary>Why this node cannot take part in jobs, or null.</summary>
    public string? Fault =>
        _closed?.IsCompleted == true ? "this node's actor for jobs has stopped"
        : Cluster.Get(_system).SelfMember.Status is not MemberStatus.Up and var status ? $"this node is {status} in its cluster, not Up"
        : null;

    public IDisposable Register<T>(string name, SortInput<T> input, PartSink<T>? sink)
    {
        var entry = KeyValuePair.Create(
            name, (Registration)new Registration<T>(name, _system.Provider.DefaultAddress.HostPort(), input, sink));
        return _registered.TryAdd(entry.Key, entry.Value)
            ? new Withdrawal(() => _registered.TryRemove(entry))
            : throw new InvalidOperationException($"'{name}' is registered already. Dispose the earlier registration first.");
    }

    public Registration<T> Find<T>(string name) =>
        Find(name) as Registration<T> ?? throw new SortException($"'{name}' is registered here for other records than {typeof(T).Name}");

    /// <summary>
    /// The doors of all members with the role, in the order of their addresses. A job needs every one, since each may hold shards.
    /// </summary>
    public async Task<IActorRef[]> FindNodesAsync(CancellationToken cancellation)
    {
        var members = Cluster.Get(_system).State.Members
            .Where(member => member.Status is MemberStatus.Up or MemberStatus.WeaklyUp or MemberStatus.Joining
                && (_settings.Role is null || member.HasRole(_settings.Role)))
            .ToArray();
        return members.Length == 0
            ? throw new SortException(
                _settings.Role is null
                    ? "this node has not joined a cluster yet"
                    : $"no member of the cluster has the role '{_settings.Role}'")
            : await Task.WhenAll(members.Select(member => FindDoorAsync(member.Address, cancellation))).ConfigureAwait(false);
    }

    /// <summary>Frees the jobs that this node holds, whose drivers then go on without it.</summary>
    public Task StopAsync()
    {
        if (_door is not null)
        {
            _system.Stop(_door);
        }

        return _closed ?? Task.CompletedTask;
    }

    /// <summary>Where the direct port listens. Only a host name is looked up.</summary>
    /// <exception cref="ConfigurationException">It would leave loopback without TLS.</exception>
    public static IPAddress DirectAddress(string host, SorterSettings settings)
    {
        var address = IPAddress.TryParse(host, out var literal) ? literal : Dns.GetHostAddresses(host).MinBy(found => found.AddressFamily)!;
        return settings.DirectTls is null && !IPAddress.IsLoopback(address)
            ? throw new ConfigurationException($"histosort.direct-port needs histosort.direct-tls, since {host} is not a loopback address")
            : address;
    }

    private static DirectPort Listen(string host, int port, SorterSettings settings)
    {
        try
        {
            return new DirectPort(
                new IPEndPoint(DirectAddress(host, settings), port),
                host,
                0,
                settings.DirectTls is { } files ? MutualTls.Load(files) : null,
                settings.NodeTimeout);
        }
        catch (Exception error) when (error is SocketException or SortException)
        {
            throw new ConfigurationException($"histosort.direct-port cannot be opened at {host}:{port}: {error.Message}", error);
        }
    }

    private Registration Find(string name) => _registered.GetValueOrDefault(name)
        ?? throw new SortException($"no ordering is registered as '{name}'; call Sorter.Register with that name on this node too");

    private async Task<IActorRef> FindDoorAsync(Address node, CancellationToken cancellation)
    {
        try
        {
            var path = _system.ActorSelection(new RootActorPath(node) / "system" / DoorName);
            var identity = await path.Ask<ActorIdentity>(new Identify(null), _settings.NodeTimeout, cancellation).ConfigureAwait(false);
            var door = identity.Subject ?? throw new SortException(
                $"node {node.Host}:{node.Port} does not run HistoSort; "
                + "start it there, or set histosort.role to a role that only the sorting nodes have");
            return await door.Ask<object>(new ListJobs(), _settings.NodeTimeout, cancellation).ConfigureAwait(false) is OtherVersion other
                ? throw other.Error(door)
                : door;
        }
        catch (AskTimeoutException)
        {
            throw new SortException(
                $"node {node.Host}:{node.Port} does not answer, and it may hold shards; run the job again once it is back or removed");
        }
    }

    private sealed class Withdrawal(Action withdraw) : IDisposable
    {
        public void Dispose() => withdraw();
    }
}
