using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using HistoSort.Clustering;
using HistoSort.Shuffle;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

public sealed class DiagnosisTests : IDisposable
{
    private readonly TempFolder _temp = new();
    private readonly TcpListener _peer = new(IPAddress.Loopback, 0);

    [SkippableFact]
    public async Task A_node_behind_a_blocked_port_is_named_and_not_taken_for_a_missing_one()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Linux drops what a full backlog has no room for, as a firewall would.");
        _peer.Start(backlog: 0);
        using var waiting = new TcpClient("127.0.0.1", ((IPEndPoint)_peer.LocalEndpoint).Port);
        var closed = $"127.0.0.1:{Ports.Free()}";
        MemberInfo[] members = [new($"{_peer.LocalEndpoint}", 1, true, MemberState.Up), new(closed, 2, true, MemberState.Up)];

        var error = await Diagnosis.ExplainSilentNodesAsync(new ClusterSnapshot(new ClusterView(1, members), []), null);

        Assert.Matches($"^cannot reach 2 of the 2 .*{_peer.LocalEndpoint} [^;]* a firewall blocks .*{closed} refuses", error);
    }

    [Fact]
    public async Task A_job_warns_of_a_node_that_is_up_and_out_of_its_reach()
    {
        await using var cluster = await TestCluster.StartAsync(1);
        var (input, closed) = (new KeyedLines(1, 100), Ports.Free());
        await cluster.AddNodeAsync(new Binding { Port = closed, BindPort = Ports.Free() });
        await Waiting.Until(async () => (await ClusterClient.SnapshotAsync(cluster.Options, 1, default)).View!.Reachable.Count() == 3);

        var report = await Rig.AssertSorts(input, Rig.Job(_temp, input.Text, cluster.Options));

        Assert.StartsWith($"cannot reach 1 of the 2 nodes that are up: 127.0.0.1:{closed} refuses", Assert.Single(report.Warnings));
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task A_node_that_takes_the_connection_may_be_busy_and_is_worth_no_warning(bool usesTls)
    {
        _peer.Start();
        var tls = usesTls ? MutualTls.Load(new Certificates(_temp).Issue()) : null;
        var seen = new ClusterSnapshot(new ClusterView(1, [new($"{_peer.LocalEndpoint}", 1, true, MemberState.Up)]), []);

        Assert.Null(await Diagnosis.ExplainSilentNodesAsync(seen, tls, onlyIfCertain: true));
        Assert.Contains("does not answer", await Diagnosis.ExplainSilentNodesAsync(seen, tls));
    }

    [Fact]
    public async Task A_warning_names_the_blocked_node_alone_however_many_are_busy()
    {
        TcpListener[] busy = [.. Enumerable.Range(0, 5).Select(_ => new TcpListener(IPAddress.Loopback, 0))];
        Array.ForEach(busy, listener => listener.Start());
        var closed = $"127.0.0.1:{Ports.Free()}";
        var members = busy.Select(listener => $"{listener.LocalEndpoint}").Append(closed)
            .Select((address, uid) => new MemberInfo(address, uid, true, MemberState.Up));

        var warning = await Diagnosis.ExplainSilentNodesAsync(new(new ClusterView(0, [.. members]), []), null, onlyIfCertain: true);

        Array.ForEach(busy, listener => listener.Dispose());
        Assert.StartsWith($"cannot reach 1 of the 6 nodes that are up: {closed} refuses", warning);
        Assert.DoesNotContain("does not answer", warning);
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task Status_waits_for_a_node_that_is_slow_to_answer_until_the_call_to_it_fails(bool answers)
    {
        await using var rig = new Rig(hocon: "histosort.cluster.poll = 50ms");
        var (seed, nodes) = await rig.StartAsync(1);
        var hocon = $"{File.ReadAllText(rig.Cluster.Options.ConfigFile!)}\nakka.remote.handshake-timeout = {(answers ? 90 : 2)}s";
        var sent = 0;
        rig.Network.Blackhole((from, to) => from != seed && to == nodes[0]);

        // The client's polls of the seed are the clock.
        rig.Network.Tap = (from, _) =>
        {
            if (from != seed && from != nodes[0] && Interlocked.Increment(ref sent) == 30 && answers)
            {
                rig.Network.Heal();
            }
        };

        var seen = await ClusterClient.SnapshotAsync(rig.Cluster.Options with { ConfigFile = _temp.Write("conf", hocon) }, 0, default)
            .WaitAsync(TimeSpan.FromSeconds(60));

        Assert.Equal((2, answers ? 1 : 0), (seen.View!.Members.Length, seen.Nodes.Count));
    }

    [Fact]
    public async Task The_expired_certificate_of_a_server_is_named()
    {
        var authority = new Certificates(_temp);
        _peer.Start();
        var config = new ClusterConfig(new ClusterOptions { Contacts = [$"{_peer.LocalEndpoint}"], Tls = authority.Issue() }, "client");
        var expired = Load(authority.Issue(days: -1));

        var why = Diagnosis.ExplainAsync(config);
        await using var stream = new SslStream((await _peer.AcceptTcpClientAsync()).GetStream());
        await Record.ExceptionAsync(() => stream.AuthenticateAsServerAsync(expired));

        Assert.Contains($"'CN=member' is not valid: it expired on {expired.NotAfter.ToUniversalTime():u}", await why);
    }

    [Fact]
    public async Task A_member_logs_the_expired_certificate_of_a_caller()
    {
        var authority = new Certificates(_temp);
        await using var cluster = await TestCluster.StartAsync(0, tls: authority.Issue());
        var (expired, seed) = (Load(authority.Issue(days: -1)), cluster.Members[0]);
        await using var stream = new SslStream(new TcpClient("127.0.0.1", seed.Address.Port).GetStream());

        await Record.ExceptionAsync(() => stream.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
        {
            TargetHost = "",
            LocalCertificateSelectionCallback = (_, _, _, _, _) => expired,
            RemoteCertificateValidationCallback = (_, peer, _, _) => seed.Process.Config.Tls!.Certificate.Equals(peer),
        }));

        await Waiting.Until(() => cluster.Log.Any(line => line.Contains("'CN=member' is not valid: it expired on")));
    }

    public void Dispose()
    {
        _peer.Dispose();
        _temp.Dispose();
    }

    private static X509Certificate2 Load(TlsFiles files) => X509Certificate2.CreateFromPemFile(files.Certificate, files.Key);
}
