using Akka;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Remote.Transport.DotNetty;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>The actor system of a seed, a node or a client, with its two ports.</summary>
internal sealed class ClusterSystem : IAsyncDisposable
{
    /// <summary>
    /// The actor that speaks of membership. Every release uses this name, so that two releases can tell that they differ.
    /// </summary>
    public const string MembershipName = "desk";

    /// <summary>The Akka.Cluster role of a member that takes jobs.</summary>
    public const string NodeRole = "node";

    private readonly TaskCompletionSource<Done> _mayShutDown = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Blocks until both ports are open.</summary>
    public ClusterSystem(ClusterConfig config, Addresses addresses, Action<string> log)
    {
        var (retry, giveUp, handshake) =
            (config.Time("exchange.retry"), config.Time("exchange.give-up"), config.Time("direct.handshake-timeout"));
        var direct = addresses.DirectPort is { } port
            ? new DirectPortSettings(
                new(addresses.Bound.Address, port), addresses.Host, config.DirectPort("public-port"), config.Tls, handshake)
            : null;
        System = config.Checked("its Akka settings", () => NodeRuntime.Listen(addresses.Bound, () => Start(config, addresses)));
        try
        {
            Runtime = new NodeRuntime(System, direct, retry, giveUp);
        }
        catch
        {
            Blocking.Wait(System.Terminate());
            throw;
        }

        AkkaLog.Forward(System, log, config.Tls);
        CoordinatedShutdown.Get(System).AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "hold", () => _mayShutDown.Task);
    }

    public ExtendedActorSystem System { get; }

    public NodeRuntime Runtime { get; }

    public HostPort Self => HostPort.Of(System.Provider.DefaultAddress);

    public Address AddressOf(HostPort peer) => System.Provider.DefaultAddress.WithHost(peer.Host).WithPort(peer.Port);

    /// <summary>A reference by path alone, which needs no round trip and outlives the peer's restarts.</summary>
    public IActorRef MembershipAt(HostPort peer) => System.Provider.ResolveActorRef($"{AddressOf(peer)}/user/{MembershipName}");

    public IActorRef NodeAt(HostPort peer) => System.Provider.ResolveActorRef(NodeRuntime.NodePath(AddressOf(peer)).ToString());

    /// <summary>Leaves the cluster in good order.</summary>
    public Task LeaveAsync()
    {
        _mayShutDown.TrySetResult(Done.Instance);
        return CoordinatedShutdown.Get(System).Run(CoordinatedShutdown.ClusterLeavingReason.Instance);
    }

    public async ValueTask DisposeAsync()
    {
        Runtime.Dispose();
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
}
