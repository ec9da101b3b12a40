using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>Where the second port listens, and what it advertises. A public port of 0 is the bound one.</summary>
internal sealed record DirectPortSettings(IPEndPoint Bound, string Host, int PublicPort, MutualTls? Tls, TimeSpan HandshakeTimeout);

/// <summary>
/// What an actor system needs to take part in jobs across the network, be it a command's own system or a user's: the serializers, the
/// transport for records, and the actor that takes jobs.
/// </summary>
internal sealed class NodeRuntime : IDisposable
{
    private const string NodeName = "histosort-node";

    private readonly ExtendedActorSystem _system;
    private readonly DirectPort? _direct;
    private IActorRef? _node;

    /// <param name="system">A system with remoting.</param>
    /// <param name="direct">The second port, if there is to be one.</param>
    /// <param name="retry">See <see cref="ChunkTransport.Retry"/>.</param>
    /// <param name="giveUp">See <see cref="ChunkTransport.GiveUp"/>.</param>
    /// <exception cref="SortException">The port cannot be opened.</exception>
    public NodeRuntime(ExtendedActorSystem system, DirectPortSettings? direct, TimeSpan retry, TimeSpan giveUp)
    {
        _system = system;
        WireSerializer.Install(system);
        _direct = direct is null
            ? null
            : Listen(direct.Bound, () => new DirectPort(direct.Bound, direct.Host, direct.PublicPort, direct.Tls, direct.HandshakeTimeout));
        Transport = new ChunkTransport(system, _direct) { Retry = retry, GiveUp = giveUp };
    }

    public ITransport Transport { get; }

    /// <summary>Completes when the actor that takes jobs has stopped; null if it was never started.</summary>
    public Task? NodeStopped { get; private set; }

    /// <summary>The path of the actor that takes jobs on a node.</summary>
    public static ActorPath NodePath(Address node) => new RootActorPath(node) / "system" / NodeName;

    /// <summary>Opens a port, and explains a failure in one line.</summary>
    public static T Listen<T>(IPEndPoint bound, Func<T> open)
    {
        try
        {
            return open();
        }
        catch (Exception error) when (Cause(error) is { } cause)
        {
            var isForeign = cause.SocketErrorCode == SocketError.AddressNotAvailable;
            var cure = isForeign ? "give an address of this machine as --host or --bind-host" : "give another port";
            throw new SortException($"cannot listen on {bound}: {cause.Message}; {cure}", error);
        }
    }

    /// <summary>Starts to take jobs.</summary>
    public IActorRef StartNode(NodeSettings settings)
    {
        _node = _system.SystemActorOf(NodeActor.Props(settings, Transport), NodeName);
        NodeStopped = _node.WatchAsync();
        return _node;
    }

    /// <summary>Frees the jobs that this node holds, whose drivers then go on without it.</summary>
    public Task StopNodeAsync()
    {
        if (_node is not null)
        {
            _system.Stop(_node);
        }

        return NodeStopped ?? Task.CompletedTask;
    }

    /// <summary>Drives a job on these nodes from here.</summary>
    public ActorExecutor StartJob(
        IClusterPlan plan, IReadOnlyList<IActorRef> nodes, JobSettings settings, JobLog log, CancellationToken cancellation) =>
        ActorExecutor.OnNodes(_system, Transport, nodes, plan, settings, log, cancellation);

    public void Dispose() => _direct?.Dispose();

    private static SocketException? Cause(Exception? error) =>
        error is null or SocketException ? (SocketException?)error : Cause(error.InnerException);
}
