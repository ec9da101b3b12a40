using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Shuffle;

namespace HistoSort.Hosting;

/// <summary>A sorter's place in its host's cluster: the names that are registered here, and the other members that run jobs.</summary>
internal sealed class EmbeddedNode
{
    // A connection to a dead node breaks before the node is given up, so that no work still waits on it then.
    private const double ConnectionShareOfTimeout = 0.6;

    private readonly ExtendedActorSystem _system;
    private readonly SorterSettings _settings;
    private readonly ConcurrentDictionary<string, Registration> _registered = new();
    private readonly IActorRef _directory;

    public EmbeddedNode(ExtendedActorSystem system, SorterSettings settings, RunStorage storage)
    {
        (_system, _settings) = (system, settings);
        Runtime = StartRuntime(system.Provider.DefaultAddress.Host!);
        _ = system.WhenTerminated.ContinueWith(_ => Runtime.Dispose(), TaskScheduler.Default);
        _directory = ShardDirectory.Start(system, Known, settings.NodeTimeout);
        if (settings.Role is null || system.Settings.Config.GetStringList("akka.cluster.roles").Contains(settings.Role))
        {
            Runtime.StartNode(new NodeSettings(name => Find(name).Open, settings.Parallelism, storage.Memory, storage.TempDirectories)
            {
                CompressTemp = storage.CompressTemp,
            });
        }
    }

    public NodeRuntime Runtime { get; }

    public KnownShards Known { get; } = new();

    /// <summary>Why this node cannot take part in jobs, or null.</summary>
    public string? Fault =>
        Runtime.NodeStopped?.IsCompleted == true ? "this node's actor for jobs has stopped"
        : Cluster.Get(_system).SelfMember.Status is not MemberStatus.Up and var status ? $"this node is {status} in its cluster, not Up"
        : null;

    /// <summary>Where the direct port listens. Only a host name is looked up.</summary>
    /// <exception cref="ConfigurationException">It would leave loopback without TLS.</exception>
    public static IPAddress DirectAddress(string host, SorterSettings settings)
    {
        var address = IPAddress.TryParse(host, out var literal) ? literal : Dns.GetHostAddresses(host).MinBy(found => found.AddressFamily)!;
        return settings.DirectTls is null && !IPAddress.IsLoopback(address)
            ? throw new ConfigurationException($"histosort.direct-port needs histosort.direct-tls, since {host} is not a loopback address")
            : address;
    }

    public IDisposable Register<T>(string name, SortInput<T> input, PartSink<T>? sink)
    {
        var registration = new Registration<T>(name, _system.Provider.DefaultAddress.HostPort(), input, sink);
        var shards = registration.ShardNames?.ToArray();
        if (!_registered.TryAdd(name, registration))
        {
            throw new InvalidOperationException($"'{name}' is registered already. Dispose the earlier registration first.");
        }

        Known.AddRegistration(name, registration.Node, shards);
        _directory.Tell(new ShardDirectory.Announce());
        return new Withdrawal(() => _registered.TryRemove(new(name, registration)));
    }

    /// <summary>Reports the shards that a job found, and returns warnings of those that are known and are not among them.</summary>
    public List<string> NoteJob(string name, IEnumerable<string> nodes, IEnumerable<string> shards, JobLog log)
    {
        log.Update(report => report with { Shards = [.. shards] });
        List<string> warnings = [.. Known.AddJob(name, nodes, shards)];
        _directory.Tell(new ShardDirectory.Announce());
        return warnings;
    }

    public Registration<T> Find<T>(string name) =>
        Find(name) as Registration<T> ?? throw new SortException($"'{name}' is registered here for other records than {typeof(T).Name}");

    /// <summary>The node actors of all members with the role. A job needs every one, since each may hold shards.</summary>
    public async Task<IActorRef[]> FindNodesAsync(CancellationToken cancellation)
    {
        var (cluster, timeout) = (Cluster.Get(_system), _settings.NodeTimeout);
        var state = cluster.State;
        var members = state.Members
            .Where(member => member.Status is MemberStatus.Up or MemberStatus.WeaklyUp or MemberStatus.Joining)
            .Where(member => _settings.Role is null || member.HasRole(_settings.Role))
            .ToArray();
        if (members.Length == 0)
        {
            throw new SortException(
                _settings.Role is null
                    ? "this node has not joined a cluster yet"
                    : $"no member of the cluster has the role '{_settings.Role}'");
        }

        // Members that take no part are asked too, since they may hold shards or know of some.
        var asked = state.Members.Except(state.Unreachable)
            .Where(member => member.Address != cluster.SelfAddress && member.Status != MemberStatus.Down);
        var fetched = Blocking.Observed(
            Task.WhenAll(asked.Select(member => ShardDirectory.FetchAsync(_system, _directory, member.Address, timeout, cancellation))));
        var nodes = await Task.WhenAll(members.Select(member => FindNodeAsync(member.Address, cancellation))).ConfigureAwait(false);
        await fetched.ConfigureAwait(false);
        return nodes;
    }

    /// <summary>Starts a job that gives a node up as soon as the cluster has, without waiting out its silence.</summary>
    public ActorExecutor StartJob(IClusterPlan plan, IActorRef[] nodes, int processors, JobLog log)
    {
        var settings = new JobSettings { Processors = processors, NodeTimeout = _settings.NodeTimeout, Lease = _settings.NodeTimeout };
        return Runtime.StartJob(plan, nodes, settings with { WatchesNodes = true }, log, CancellationToken.None);
    }

    private NodeRuntime StartRuntime(string host)
    {
        try
        {
            var tls = _settings is { DirectPort: not null, DirectTls: { } files } ? MutualTls.Load(files) : null;
            var direct = _settings.DirectPort is { } port
                ? new DirectPortSettings(new IPEndPoint(DirectAddress(host, _settings), port), host, 0, tls, _settings.NodeTimeout)
                : null;
            return new NodeRuntime(_system, direct, ChunkTransport.UsualRetry, _settings.NodeTimeout * ConnectionShareOfTimeout);
        }
        catch (Exception error) when (error is SocketException or SortException)
        {
            var reason = (error.InnerException as SocketException ?? error).Message;
            throw new ConfigurationException($"histosort.direct-port cannot be opened at {host}:{_settings.DirectPort}: {reason}", error);
        }
    }

    private Registration Find(string name) => _registered.GetValueOrDefault(name)
        ?? throw new SortException($"no ordering is registered as '{name}'; call Sorter.Register with that name on this node too");

    private async Task<IActorRef> FindNodeAsync(Address address, CancellationToken cancellation)
    {
        try
        {
            var path = _system.ActorSelection(NodeRuntime.NodePath(address));
            var identity = await path.Ask<ActorIdentity>(new Identify(null), _settings.NodeTimeout, cancellation).ConfigureAwait(false);
            var node = identity.Subject ?? throw new SortException(
                $"node {HostPort.Of(address)} does not run HistoSort; "
                + "start it there, or set histosort.role to a role that only the sorting nodes have");
            var answer = await node.Ask<object>(new ListJobs(), _settings.NodeTimeout, cancellation).ConfigureAwait(false);
            return answer is OtherVersion other ? throw other.Error(node) : node;
        }
        catch (AskTimeoutException)
        {
            throw new SortException(
                $"node {HostPort.Of(address)} does not answer, and it may hold shards; run the job again once it is back or removed");
        }
    }

    private sealed class Withdrawal(Action withdraw) : IDisposable
    {
        public void Dispose() => withdraw();
    }
}
