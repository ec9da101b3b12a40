using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using HistoSort.Clustering;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

public sealed class SecurityTests : IDisposable
{
    private static readonly KeyedLines s_input = new(1, 5000);

    private readonly TempFolder _temp = new();

    [Fact]
    public async Task A_cluster_with_TLS_serves_its_own_and_refuses_everyone_else()
    {
        var authority = new Certificates(_temp);
        await using var cluster = await TestCluster.StartAsync(2, tls: authority.Issue());
        var (stranger, trusting) = (new Certificates(_temp).Issue(), new Certificates(_temp).Issue());
        File.AppendAllText(trusting.Authority, "\n" + File.ReadAllText(cluster.Options.Tls!.Authority));
        var impatient = cluster.Options with { ConfigFile = _temp.Write("impatient.conf", "histosort.cluster.reach-timeout = 2s") };

        var refusals = await Task.WhenAll(new[] { null, stranger, trusting }.Select(tls =>
            Assert.ThrowsAsync<SortException>(() => ClusterClient.SnapshotAsync(impatient with { Tls = tls }, 0, default))));

        Assert.All(refusals, refusal => Assert.Matches("^cannot reach the cluster: .*TLS", refusal.Message));
        Assert.Equal(
            2, (await Rig.AssertSorts(s_input, Rig.Job(_temp, s_input.Text, cluster.Options with { Tls = authority.Issue() }))).Nodes);
    }

    [Fact]
    public async Task A_peer_that_dies_during_a_TLS_handshake_does_not_stop_a_member()
    {
        using var dying = new TcpListener(IPAddress.Loopback, 0);
        dying.Start();

        // On a slow machine the second seed would found a cluster of its own before the first had answered.
        await using var cluster = await TestCluster.StartAsync(0, "histosort.cluster.found-after = 90s", new Certificates(_temp).Issue());

        // A seed goes on calling its contacts after it has joined.
        var options = cluster.Options with { Contacts = [.. cluster.Options.Contacts, $"{dying.LocalEndpoint}"] };
        await using var seed = await ClusterMember.StartAsync(options, new Binding { Port = 0 }, null, cluster.Log.Enqueue);

        for (var i = 0; i < 3; i++)
        {
            using var socket = await dying.AcceptSocketAsync().WaitAsync(Waiting.Patience);
            await socket.ReceiveAsync(new byte[4096]);
        }

        await cluster.AddNodeAsync();
        await Rig.AssertSorts(s_input, Rig.Job(_temp, s_input.Text, cluster.Options with { Contacts = [$"{seed.Address}"] }));
        Assert.DoesNotContain(cluster.Log, line => line.Contains("again"));
    }

    [Fact]
    public void A_certificate_that_could_never_work_is_refused_at_the_start()
    {
        var (good, other) = (new Certificates(_temp).Issue(), new Certificates(_temp).Issue());
        string Refusal(TlsFiles tls) =>
            Assert.Throws<SortException>(() => new ClusterConfig(new ClusterOptions { Contacts = [], Tls = tls }, "client")).Message;

        Assert.Contains("is not valid under the authority", Refusal(good with { Authority = other.Authority }));
        Assert.Matches("is not valid under the authority .*: it expired on ", Refusal(new Certificates(_temp).Issue(days: -1)));
        Assert.Contains(other.Key, Refusal(good with { Key = other.Key }));
        Assert.Contains(good.Key, Refusal(good with { Authority = good.Key }));
        Assert.Contains("missing.pem", Refusal(good with { Certificate = _temp["missing.pem"] }));
    }

    /// <summary>Resolving opens no port and contacts nobody.</summary>
    [Theory]
    [InlineData("0.0.0.0", null, "")]
    [InlineData("127.0.0.1", "0.0.0.0", "")]
    [InlineData("192.0.2.1", "127.0.0.1", "")]
    [InlineData(null, null, "akka.remote.dot-netty.tcp.hostname = \"0.0.0.0\"")]
    public async Task An_address_outside_loopback_needs_TLS_or_insecure(string? host, string? bindHost, string hocon)
    {
        var options = new ClusterOptions { Contacts = [], ConfigFile = _temp.Write("user.conf", hocon) };
        Task Resolve(ClusterOptions with) =>
            new Binding { Host = host, BindHost = bindHost }.ResolveAsync(new ClusterConfig(with, "seed", "member"), default);

        Assert.Contains("--insecure", (await Assert.ThrowsAsync<SortException>(() => Resolve(options))).Message);
        await Resolve(options with { Insecure = true });
        await Resolve(options with { Tls = new Certificates(_temp).Issue() });
    }

    [Fact]
    public async Task A_member_reads_no_JSON_deploys_no_actor_and_takes_no_poison_pill()
    {
        await using var cluster = await TestCluster.StartAsync(0, "akka.loglevel = INFO");
        var address = Address.Parse($"akka.tcp://histosort@{cluster.Members[0].Address}");
        var peer = PlainSystem();
        var desk = peer.Provider.ResolveActorRef($"{address}/user/desk");
        int Refusals(int serializer) =>
            cluster.Log.Count(line => line.Contains($"Deserialization failed for message with serializer id [{serializer}]"));

        desk.Tell(new Marker());
        desk.Tell(PoisonPill.Instance);
        await Waiting.Until(() => Refusals(1) > 0 && Refusals(16) > 0);
        Assert.IsType<ClusterView>(await desk.Ask(new AskView(), Waiting.Patience));
        peer.ActorOf(Props.Create<MarkingActor>().WithDeploy(new Deploy(new RemoteScope(address))));
        await Waiting.Until(() => Refusals(3) > 0);

        Assert.Equal((1, 0), (Marker.Made, MarkingActor.Made));
        Assert.True(
            (await ClusterClient.SnapshotAsync(
                cluster.Options with { ConfigFile = _temp.Write("quiet.conf", TestCluster.Patient) }, 0, default)).View!.IsUp);

        // It waits some seconds for the actor that it believes it has deployed.
        _ = peer.Terminate();
    }

    [Fact]
    public async Task Processes_of_different_versions_refuse_each_other_by_name()
    {
        var old = PlainSystem();
        var serializer = new WireSerializer(old, "0.0.1");
        old.Serialization.AddSerializer("histosort", serializer);
        Array.ForEach(WireTypes.Messages, type => old.Serialization.AddSerializationMap(type, serializer));
        old.ActorOf(Props.Create<OldDesk>(), ClusterSystem.MembershipName);
        await using var cluster = await TestCluster.StartAsync(0);
        var contact = HostPort.Of(old.Provider.DefaultAddress).ToString();
        var options = cluster.Options with { Contacts = [contact] };
        var expected = $"{contact} speaks protocol version 0.0.1, but this is version {WireSerializer.Protocol}";

        Assert.StartsWith(expected, (await Assert.ThrowsAsync<SortException>(() => ClusterClient.ConnectAsync(options, default))).Message);
        Assert.StartsWith(expected, (await Assert.ThrowsAsync<SortException>(() => cluster.AddNodeAsync(options: options))).Message);
        var seed = old.Provider.ResolveActorRef($"akka.tcp://histosort@{cluster.Members[0].Address}/user/desk");
        Assert.Equal(new OtherVersion(WireSerializer.Protocol, true), await seed.Ask(new AskView(), Waiting.Patience));
        await Waiting.Until(() => cluster.Log.Any(line => line.StartsWith(expected, StringComparison.Ordinal)));
        await old.Terminate();
    }

    public void Dispose() => _temp.Dispose();

    /// <summary>A system with Akka's defaults, which sends whatever it is given.</summary>
    private static ExtendedActorSystem PlainSystem()
    {
        var system = ActorSystem.Create("histosort", """
            akka { loglevel = OFF, stdout-loglevel = OFF, actor.provider = remote }
            akka.remote.dot-netty.tcp { hostname = "127.0.0.1", port = 0 }
            """);
        WireSerializer.Install(system);
        return (ExtendedActorSystem)system;
    }

    private sealed class Marker
    {
        public Marker() => Made++;

        public static int Made { get; private set; }
    }

    private sealed class MarkingActor : ReceiveActor
    {
        public MarkingActor() => Made++;

        public static int Made { get; private set; }
    }

    private sealed class OldDesk : ReceiveActor
    {
        public OldDesk() => Receive<OtherVersion>(other => other.Refuse(Sender, Self));
    }
}
