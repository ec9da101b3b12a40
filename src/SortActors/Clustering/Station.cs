using System.Net;
using System.Net.Sockets;
using Akka;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Remote.Transport.DotNetty;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>A process's presence on the network, be it seed, node or client: its actor system and its two ports.</summary>
internal sealed class Station : IAsyncDisposable
{
    /// <summary>The actor that speaks of membership, under the same name everywhere.</summary>
    public const string Desk = "desk";

    /// <summary>The desk's child on a worker, which takes jobs.</summary>
    public const string Node = "node";

    private readonly TaskCompletionSource<Done> _mayShutDown = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly DirectPort? _direct;

    /// <summary>Blocks until both ports are open.</summary>
    public Station(ClusterConfig config, Addresses addresses, Action<string> log)
    {
        var (retry, giveUp, handshake) =
            (config.Time("exchange.retry"), config.Time("exchange.give-up"), config.Time("direct.handshake-timeout"));
        if (addresses.DirectPort is { } port)
        {
            var bound = new IPEndPoint(addresses.Bound.Address, port);
            _direct = Listen(bound, () => new DirectPort(bound, addresses.Host, config.DirectPort("public-port"), config.Tls, handshake));
        }

        try
        {
            System = config.Checked("its Akka settings", () => Listen(addresses.Bound, () => Start(config, addresses)));
        }
        catch
        {
            _direct?.Dispose();
            throw;
        }

        WireSerializer.Install(System);
        AkkaLog.Forward(System, log);
        CoordinatedShutdown.Get(System).AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "hold", () => _mayShutDown.Task);
        Transport = new ChunkTransport(System, _direct) { Retry = retry, GiveUp = giveUp };
    }

    public ExtendedActorSystem System { get; }

    public ITransport Transport { get; }

    public HostPort Self => HostPort.Of(System.Provider.DefaultAddress);

    public Address AddressOf(HostPort peer) => System.Provider.DefaultAddress.WithHost(peer.Host).WithPort(peer.Port);

    /// <summary>A reference by path alone, which needs no round trip and outlives the peer's restarts.</summary>
    public IActorRef DeskAt(HostPort peer) => System.Provider.ResolveActorRef($"{AddressOf(peer)}/user/{Desk}");

    public IActorRef NodeAt(HostPort peer) => System.Provider.ResolveActorRef($"{AddressOf(peer)}/user/{Desk}/{Node}");

    /// <summary>Leaves the cluster in good order.</summary>
    public Task LeaveAsync()
    {
        _mayShutDown.TrySetResult(Done.Instance);
        return CoordinatedShutdown.Get(System).Run(CoordinatedShutdown.ClusterLeavingReason.Instance);
    }

    public async ValueTask DisposeAsync()
    {
        _direct?.Dispose();
        await System.Terminate().ConfigureAwait(false);
    }

    private static ExtendedActorSystem Start(ClusterConfig config, Addresses addresses)
    {
        var hocon = ConfigurationFactory.ParseString($$"""
            {{ClusterConfig.Tcp}} {
              hostname = "{{addresses.Bound.Address}}"
              port = {{addresses.Bound.Port}}
              public-hostname = "{{addresses.Host}}"
              public-port = {{addresses.Port}}
              enable-ssl = {{(config.Tls is null ? "off" : "on")}}
            }
            """).WithFallback(config.Hocon);

        // Given a setup, Akka first looks for an App.config, which is a tenth of a client's start.
        return (ExtendedActorSystem)(config.Tls is not { } tls
            ? ActorSystem.Create("histosort", hocon)
            : ActorSystem.Create("histosort", ActorSystemSetup.Create(
            BootstrapSetup.Create().WithConfig(hocon),
            new DotNettySslSetup(
                tls.Certificate, suppressValidation: false, requireMutualAuthentication: true, (peer, _, _, _, _) => tls.Trusts(peer)))));
    }

    private static T Listen<T>(IPEndPoint bound, Func<T> open)
    {
        try
        {
            return open();
        }
        catch (Exception error) when (Cause(error) is { } cause)
        {
            var cure = cause.SocketErrorCode == SocketError.AddressNotAvailable
                ? "give an address of this machine as --host or --bind-host"
                : "give another port";
            throw new SortException($"cannot listen on {bound}: {cause.Message}; {cure}", error);
        }
    }

    private static SocketException? Cause(Exception? error) =>
        error is null or SocketException ? (SocketException?)error : Cause(error.InnerException);
}
