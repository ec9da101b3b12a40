using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json;
using Akka.Actor;
using Akka.Configuration;
using HistoSort.Clustering;
using HistoSort.Hosting;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Objects;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Library;

/// <summary>What the nodes of a user's cluster accept from each other.</summary>
public sealed class NodeTests
{
    private static readonly Row[] s_rows = Row.Random(600, 200);

    [Theory, InlineData("192.0.2.1"), InlineData("0.0.0.0"), InlineData("[2001:db8::1]"), InlineData("[::]")]
    public void The_direct_port_leaves_loopback_only_with_tls(string host)
    {
        var plain = new SorterSettings { DirectPort = 0 };
        Assert.Contains(
            "needs histosort.direct-tls", Assert.Throws<ConfigurationException>(() => EmbeddedNode.DirectAddress(host, plain)).Message);
        Assert.Equal(IPAddress.Parse(host), EmbeddedNode.DirectAddress(host, plain with { DirectTls = new("c", "k", "a") }));
        Assert.Equal(IPAddress.IPv6Loopback, EmbeddedNode.DirectAddress("[::1]", plain));
    }

    [Fact]
    public async Task Nodes_sort_with_tls_on_their_direct_ports()
    {
        using var folder = new TempFolder();
        var authority = new Certificates(folder);
        (int Port, TlsFiles Files)[] nodes = [(Ports.Free(), authority.Issue()), (Ports.Free(), authority.Issue())];
        await using var cluster = await UserCluster.StartAsync([.. nodes.Select(node => $$"""
            histosort.direct-port = {{node.Port}}
            histosort.direct-tls = {{JsonSerializer.Serialize(node.Files, JsonSerializerOptions.Web)}}
            """)]);
        cluster[0].Register("rows", Named(Held.EncodedByKey, "a", s_rows[..300]));
        cluster[1].Register("rows", Named(Held.EncodedByKey, "b", s_rows[300..]));
        Assert.Equal(Row.Sorted(s_rows), await SortAsync(cluster[0]));

        using var client = new TcpClient();
        await client.ConnectAsync(IPAddress.Loopback, nodes[1].Port);
        using var expected = X509CertificateLoader.LoadCertificateFromFile(nodes[1].Files.Certificate);
        using SslStream secured = Shuffle.MutualTls.Load(nodes[0].Files).Secure(client.GetStream(), asServer: false);
        Assert.Equal(expected.Thumbprint, secured.RemoteCertificate!.GetCertHashString());
    }

    [Fact]
    public async Task A_node_of_another_version_or_with_other_key_types_is_refused_by_name()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        var input = Named(Held.EncodedByKey, "a", s_rows);
        cluster[0].Register("rows", input with { Order = Ordering<Row>.By<int?>(row => row.Key) });
        cluster[1].Register("rows", input with { Order = Ordering<Row>.By<long?>(row => row.Key) });
        Assert.Contains("Nullable<Int64> here", (await Assert.ThrowsAsync<SortException>(() => SortAsync(cluster[0]))).Message);

        cluster[0].Register("nulls", input with { Order = Ordering<Row>.By(row => row.Text) });
        cluster[1].Register("nulls", input with { Order = Ordering<Row>.By(row => row.Text).NullsLast() });
        var error = await Assert.ThrowsAsync<SortException>(() => cluster[0].LoadAsync(SortInput.FromCluster<Row>("nulls")));
        Assert.Contains("with nulls greatest here", error.Message);

        var old = new WireSerializer((ExtendedActorSystem)cluster.Systems[1], "0.0.1");
        cluster.Systems[1].Serialization.AddSerializer("histosort", old);
        Array.ForEach(WireTypes.Messages, type => cluster.Systems[1].Serialization.AddSerializationMap(type, old));
        Assert.StartsWith(
            $"{cluster.Name(1)} speaks protocol version 0.0.1",
            (await Assert.ThrowsAsync<SortException>(() => SortAsync(cluster[0]))).Message);
    }

    [Fact]
    public async Task Shards_of_one_name_and_length_must_still_be_copies()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        foreach (var held in new[] { Held.EncodedByKey, Held.EncodedByComparer })
        {
            using var mine = cluster[0].Register("rows", Named(held, "a", s_rows));
            foreach (var other in new[] { Row.Random(s_rows.Length, 200, seed: 2), Enumerable.Reverse(s_rows).ToArray() })
            {
                using var theirs = cluster[1].Register("rows", Named(held, "a", other));
                Assert.Contains(
                    "the copies of shard 'a' differ", (await Assert.ThrowsAsync<SortException>(() => SortAsync(cluster[0]))).Message);
            }

            using var copy = cluster[1].Register("rows", Named(held, "a", new Queue<Row>(s_rows)));
            Assert.Equal(Row.Sorted(s_rows), await SortAsync(cluster[0]));
        }
    }

    [Fact]
    public void A_node_never_reads_a_spent_copy_again()
    {
        var queue = new Queue<Row>(s_rows);
        var registration = new Registration<Row>(
            "rows", "here", Named(Held.EncodedByKey, "a", s_rows.TakeWhile(_ => queue.Count > 0).Select(_ => queue.Dequeue())), null);
        var memory = new MemoryBudget(long.MaxValue);
        using var plan = new ClusterObjectPlan<Row>(registration, SortInput.FromCluster<Row>("rows"), new RunStorage(memory, [], 1 << 20));

        using var workload = registration.Open(
            BinaryIo.Reader(BinaryIo.ToBytes(plan.Describe)), new NodeResources(memory, [], new DriverLink(_ => Stream.Null)));
        plan.Begin([workload.Inventory()]);
        var split = plan.NextSplit(default)!.Split;
        using var processor = new Processor(workload);

        Assert.Equal(s_rows.Length, processor.Sort(split, default).Total.Records);
        Assert.Contains("cannot be read again", Assert.Throws<SortException>(() => processor.Sort(split, default)).Message);
    }

    [Theory, InlineData(true), InlineData(false)]
    public void A_late_piece_of_an_earlier_merge_is_turned_away(bool isCurrent)
    {
        var registration = new Registration<Row>("rows", "here", Named(Held.EncodedByKey, "a", s_rows), null);
        using var plan = new ClusterObjectPlan<Row>(
            registration, SortInput.FromCluster<Row>("rows"), new RunStorage(new MemoryBudget(long.MaxValue), [], 1 << 20));
        ObjectOutput<Row>[] outputs = [new(plan, 1, new(), null), new(plan, 1, new(), null)];
        var partitions = Array.ConvertAll(outputs, output => new Partition([], new Rank(9, 0), output.Layout(default)));
        outputs[0].Begin(partitions[0]);
        outputs[1].Begin(partitions[1]);

        using var piece = plan.OpenPiece(partitions[isCurrent ? 1 : 0].Piece(0), default);

        Assert.Equal(isCurrent, piece.FlushAndAsk());
    }

    private static SortInput<Row> Named(Held held, string name, IEnumerable<Row> rows) =>
        Guest.As(held, SortInput.FromNamedShards([new InputShard<Row>(name, rows)]));

    private static async Task<Row[]> SortAsync(Sorter driver)
    {
        await using var shards = await driver.LoadAsync(SortInput.FromCluster<Row>("rows") with { SplitSize = 100 });
        return await shards.ToArrayAsync();
    }
}
