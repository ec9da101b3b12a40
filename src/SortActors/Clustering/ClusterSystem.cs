using System.Net;
using Akka;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Discovery;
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

    /// <summary>Blocks until both ports are open.</summary>
    public ClusterSystem(ClusterConfig config, Addresses addresses, Action<string> log)
    {
        Config = config;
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
        var shutdown = CoordinatedShutdown.Get(System);
        shutdown.AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "only-when-leaving", () =>
            shutdown.ShutdownReason is CoordinatedShutdown.ClusterLeavingReason
                ? Task.FromResult(Done.Instance)
                : Task.FromException<Done>(new InvalidOperationException("A peer's fault does not stop this process.")));
    }

    public ClusterConfig Config { get; }

    public ExtendedActorSystem System { get; }

    public NodeRuntime Runtime { get; }

    public HostPort Self => HostPort.Of(System.Provider.DefaultAddress);

    /// <summary>A reference by path alone, which needs no round trip and outlives the peer's restarts.</summary>
    public IActorRef MembershipAt(HostPort peer) => System.Provider.ResolveActorRef($"{AddressOf(peer)}/user/{MembershipName}");

    public void Tell(IEnumerable<HostPort> peers, object message) =>
        peers.Except([Self]).ToList().ForEach(peer => MembershipAt(peer).Tell(message));

    public IActorRef NodeAt(HostPort peer) => System.Provider.ResolveActorRef(NodeRuntime.NodePath(AddressOf(peer)).ToString());

    /// <summary>Looks the contacts up through Akka.Discovery, and sends the actor <see cref="Contacts"/> or a failure for each.</summary>
    public void FindContacts(IActorRef asker) => Config.Contacts.ToList().ForEach(contact => LookUpAsync(contact).PipeTo(asker));

    public async ValueTask DisposeAsync()
    {
        Runtime.Dispose();
        await System.Terminate().ConfigureAwait(false);
    }

    private Address AddressOf(HostPort peer) => System.Provider.DefaultAddress.WithHost(peer.Host).WithPort(peer.Port);

    private async Task<Contacts> LookUpAsync(HostPort contact)
    {
        if (IPAddress.TryParse(contact.Host, out _))
        {
            return new Contacts([contact]);
        }

        var method = Config.Checked("akka.discovery", () => Discovery.Get(System).Default);
        var found = (await method.Lookup(contact.Host, Config.Time("reach-timeout")).ConfigureAwait(false)).Addresses;
        foreach (var target in Config.AllowsNetwork ? [] : found)
        {
            if (await HostPort.ResolveAsync(target.Host, default).ConfigureAwait(false) is { } ip && !IPAddress.IsLoopback(ip))
            {
                throw ClusterConfig.NotLoopback(target.Host);
            }
        }

        return new Contacts([.. found.Select(target => new HostPort(HostPort.Canonical(target.Host), target.Port ?? contact.Port))]);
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
