using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using HistoSort.Clustering;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

/// <summary>How processes find and reach each other. The names are known only to this class.</summary>
public sealed class ContactTests
{
    private static readonly KeyedLines s_input = new(1, 5000);
    private static readonly ConcurrentDictionary<string, string[]> s_names = new();

    static ContactTests()
    {
        var others = HostPort.Resolver;
        HostPort.Resolver = (name, cancellation) => name.EndsWith(".test", StringComparison.Ordinal)
            ? Task.FromResult(Array.ConvertAll(s_names.GetValueOrDefault(name, []), IPAddress.Parse))
            : others(name, cancellation);
    }

    [Fact]
    public async Task A_client_that_takes_no_calls_sorts_and_outlasts_the_loss_of_its_connections()
    {
        await using var rig = new Rig(Carrier.Messages, """
            akka.remote.handshake-timeout = 2s
            akka.remote.transport-failure-detector { heartbeat-interval = 250ms, acceptable-heartbeat-pause = 2s }
            """);
        await rig.StartAsync(2);
        var closed = Ports.Free();
        var config = rig.Temp.Write(
            "nat.conf", $"{File.ReadAllText(rig.Cluster.Options.ConfigFile!)}\n{ClusterConfig.Tcp}.public-port = {closed}");
        var job = Rig.Job(rig.Temp, s_input.Text, rig.Cluster.Options with { ConfigFile = config, MinNodes = 2 });
        var calls = 0;

        // The network is back once the client has given its connections up and has called all three members in vain, and more.
        var report = await Rig.AssertSorts(s_input, job, SortPhase.Merge, () =>
        {
            rig.Network.Blackhole((from, to) => from == closed || to == closed);
            rig.Network.Accepted = caller =>
            {
                if (caller == closed && Interlocked.Increment(ref calls) == 4)
                {
                    rig.Network.Heal();
                }
            };
        });

        Assert.Equal((2, true), (report.Nodes, calls >= 4));
    }

    [Fact]
    public async Task A_seed_may_be_called_by_an_address_that_it_does_not_advertise()
    {
        await using var rig = new Rig();
        var ports = rig.Network.Add();
        await rig.Cluster.AddSeedAsync(new Binding { Port = ports.Port, BindPort = ports.BindPort });

        await AssertLeadsIn(rig.Cluster, rig.Cluster.Options with { Contacts = [$"localhost:{ports.BindPort}"] });
    }

    [SkippableFact]
    public async Task A_name_with_only_an_IPv6_address_is_bound_and_called()
    {
        Skip.IfNot(Socket.OSSupportsIPv6, "It needs IPv6.");
        s_names["six.test"] = ["::1"];
        await using var cluster = new TestCluster(Rig.Choosing(Carrier.Messages));
        await cluster.AddSeedAsync(new Binding { Host = "six.test", Port = 0 });

        Assert.StartsWith("six.test:", cluster.Options.Contacts[0]);
        await AssertLeadsIn(cluster, cluster.Options, new Binding { Host = "six.test" });
    }

    [SkippableFact]
    public async Task Every_address_of_a_name_is_tried()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "It needs more than one loopback address.");
        s_names["seeds.test"] = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
        await using var cluster = new TestCluster();
        var seed = await cluster.AddSeedAsync(new Binding { Host = "127.0.0.3", Port = Ports.Free() });

        await AssertLeadsIn(cluster, cluster.Options with { Contacts = [$"seeds.test:{seed.Address.Port}"] });
    }

    [Fact]
    public async Task A_name_is_a_service_under_another_method_of_discovery()
    {
        var port = Ports.Free();
        await using var cluster = new TestCluster($$"""
            akka.discovery { method = config, config.services.sorters.endpoints = ["127.0.0.1:{{Ports.Free()}}", "127.0.0.1:{{port}}"] }
            """);
        await cluster.AddSeedAsync(new Binding { Port = port });

        await AssertLeadsIn(cluster, cluster.Options with { Contacts = ["sorters:4053"] });
    }

    private static async Task AssertLeadsIn(TestCluster cluster, ClusterOptions options, Binding? node = null)
    {
        using var temp = new TempFolder();
        await cluster.AddNodeAsync(node, options: options);
        await Rig.AssertSorts(s_input, Rig.Job(temp, s_input.Text, options));
    }
}
