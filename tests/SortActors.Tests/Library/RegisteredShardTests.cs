using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Configuration;

namespace HistoSort.Tests.Library;

/// <summary>Shards that live on the nodes of a user's cluster.</summary>
public sealed class RegisteredShardTests
{
    private const string Sorting = "akka.cluster.roles = [sorting]\nhistosort.role = sorting";

    private static readonly Row[] s_rows = Row.Random(24_000, 700, padding: 30);
    private static readonly Row[] s_sorted = Row.Sorted(s_rows);

    [Theory, InlineData(Held.EncodedByKey, "off"), InlineData(Held.EncodedByComparer, "0")]
    public async Task Parts_arrive_on_their_owners_and_every_question_is_answered(Held held, string port)
    {
        var direct = $"\nhistosort.direct-port = {port}\nakka.extensions = [\"HistoSort.SorterExtension, HistoSort.SortActors\"]";
        await using var cluster = await UserCluster.StartAsync(Sorting + direct, Sorting + direct, "histosort.role = sorting");
        Collector<Row>[] sinks = [new(), new()];
        cluster[0].Register("rows", Shards(held, new InputShard<Row>("a", s_rows[..100]), new("c", s_rows[9000..])), sinks[0].TakeAsync);
        cluster[1].Register("rows", Shards(held, new InputShard<Row>("b", s_rows[100..9000].ToAsyncEnumerable())), sinks[1].TakeAsync);
        cluster[2].Register("rows", Shards(held));
        await using var shards = await cluster[2].LoadAsync(SortInput.FromCluster<Row>("rows"));

        var report = await shards.DeliverPartsAsync(4);
        Assert.Equal(s_sorted, sinks.SelectMany(sink => sink.Chunks).OrderBy(chunk => chunk.Part).SelectMany(chunk => chunk.Records));
        Assert.All(sinks, sink => Assert.Equal(s_rows.Length / 2, sink.Records.Count()));
        Assert.True(report is { Nodes: 2, ExchangedBytes: > 0, SpilledBytes: > 0 });

        Assert.Equal(s_sorted[..2], await shards.ReadAllAsync().Take(2).ToArrayAsync());
        Assert.Equal(s_sorted, await shards.ToArrayAsync());
        Assert.Equal(s_sorted[11_999], (await shards.QuantilesAsync([0.5]))[0].Record);
        Assert.Equal(s_sorted[8000], (await shards.PartitionAsync(3)).Splitters[0].Record);
        Assert.Equal(s_rows.Count(row => row.Key < 5), (await shards.RankOfAsync(new Row(0, 5, ""))).Before);
        Assert.Equal(
            held == Held.EncodedByKey,
            await Record.ExceptionAsync(() =>
                held == Held.EncodedByKey ? shards.RankOfKeyAsync(5) : shards.RankOfKeyAsync(s_rows[0])) is null);

        var error = new EndOfStreamException();
        Assert.Same(error, await Record.ExceptionAsync(() => shards.WritePartsAsync(2, (_, _) => throw error)));
        await shards.DisposeAsync();
        await Guest.UntilAsync(() => cluster[0].Jobs.Storage.Memory.Used + cluster[1].Jobs.Storage.Memory.Used == 0);
    }

    [Fact]
    public async Task A_node_that_lacks_what_a_job_needs_says_so()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        var serializer = cluster.Systems[0].Serialization.FindSerializerForType(typeof(Row));
        var input = Shards(Held.EncodedByKey, new InputShard<Row>("a", s_rows[..10]));
        await FailsAsync("no ordering is registered as 'rows'");
        cluster[0].Register("rows", input, new Collector<Row>().TakeAsync);
        Assert.Same(serializer, cluster.Systems[0].Serialization.FindSerializerForType(typeof(Row)));
        Assert.Throws<InvalidOperationException>(() => cluster[0].Register("rows", input));
        Assert.Throws<ArgumentException>(() => cluster[0].Register("other", input with { Codec = null }));

        await FailsAsync($"node {cluster.Name(1)} does not run HistoSort");
        _ = cluster[1];
        await FailsAsync($"node {cluster.Name(1)}: no ordering is registered as 'rows'");
        await FailsWithAsync(input with { Order = Ordering<Row>.ByDescending(row => row.Key) }, "register the same ordering on every node");
        await FailsWithAsync(Shards(Held.EncodedByKey, new InputShard<Row>("a", s_rows[..9])), "the copies of shard 'a' differ");
        await FailsWithAsync(input, $"node {cluster.Name(1)}: 'rows' was registered with no sink");
        await FailsWithAsync(
            Guest.As(Held.EncodedByKey, SortInput.From(s_rows.Select<Row, Row>(_ => throw new IOException("disk gone")))),
            "IOException: disk gone");

        using (cluster[0].Register("own", input))
        using (cluster[1].Register("own", input, new Collector<Row>().TakeAsync))
        {
            await using var own = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("own"));
            var refusal = await Assert.ThrowsAsync<SortException>(() => own.DeliverPartsAsync(2));
            Assert.StartsWith($"node {cluster.Name(0)}: ", refusal.Message);
        }

        async Task FailsWithAsync(SortInput<Row> other, string message)
        {
            using var registration = cluster[1].Register("rows", other);
            await FailsAsync(message);
        }

        async Task FailsAsync(string message) => Assert.Contains(message, (await Assert.ThrowsAsync<SortException>(async () =>
        {
            await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows"));
            await shards.DeliverPartsAsync(2);
        })).Message);
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task When_a_node_leaves_or_dies_its_copied_shards_are_recovered_and_its_part_starts_over(bool leaves)
    {
        // A node that shuts down in order says so, and nobody waits for its silence.
        var timeout = $"histosort.node-timeout = {(leaves ? "1h" : "4s")}";
        await using var cluster = await UserCluster.StartAsync(timeout, timeout);
        var (halfway, died, doomedBegan) = (new Signal(), new Signal(), new Signal());
        var survivor = new Collector<Row>
        {
            Before = (chunk, token) => chunk.Offset > 0 && halfway.Set() ? died.WaitAsync(token) : Task.CompletedTask,
        };
        var doomed = new Collector<Row> { Before = (_, token) => Task.Delay(doomedBegan.Set() ? Timeout.Infinite : 0, token) };
        InputShard<Row>[] copies = [.. s_rows.Chunk(3000).Select((rows, i) => new InputShard<Row>($"{i}", rows))];
        cluster[0].Register("copied", Shards(Held.EncodedByKey, copies), survivor.TakeAsync);
        cluster[1].Register(
            "copied", Shards(Held.EncodedByKey, [new("0", s_rows[..3000].ToAsyncEnumerable()), .. copies[1..]]), doomed.TakeAsync);
        cluster[0].Register("single", Shards(Held.EncodedByKey, copies[0]));
        cluster[1].Register("single", Shards(Held.EncodedByKey, copies[1]));
        await using var copied = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("copied"));
        await using var single = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("single"));

        var delivery = copied.DeliverPartsAsync(2);
        await Task.WhenAll(halfway.WaitAsync(), doomedBegan.WaitAsync());
        await (leaves
            ? CoordinatedShutdown.Get(cluster.Systems[1]).Run(CoordinatedShutdown.ClusterLeavingReason.Instance)
            : cluster.Systems[1].Terminate());
        died.Set();

        Assert.True((await delivery.WaitAsync(Guest.Patience)).RecoveredSplits > 0);
        Assert.Equal(s_sorted, survivor.Records);
        Assert.Equal(0, Assert.Single(survivor.Chunks, chunk => chunk.StartsOver).Offset);
        Assert.Contains("no other node can read shard '1'", (await Assert.ThrowsAsync<SortException>(() => single.ToArrayAsync())).Message);
    }

    [Fact]
    public async Task Cancelling_a_delivery_frees_a_sink_that_blocks_on_its_node()
    {
        await using var cluster = await UserCluster.StartAsync("");
        using var cancellation = new CancellationTokenSource();
        var freed = new Signal();
        cluster[0].Register("numbers", SortInput.From([2, 1]) with { Codec = RecordCodec.Raw<int>() }, (_, token) =>
        {
            cancellation.Cancel();
            token.WaitHandle.WaitOne();
            freed.Set();
            return default;
        });
        await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<int>("numbers"));
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => shards.DeliverPartsAsync(1, null, cancellation.Token));
        await freed.WaitAsync();
    }

    [Fact]
    public void A_direct_port_that_cannot_be_opened_is_refused_at_start_up()
    {
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();
        using var system = UserCluster.Create($"histosort.direct-port = {((IPEndPoint)taken.LocalEndpoint).Port}");
        Assert.Contains("direct-port cannot be opened", Assert.Throws<ConfigurationException>(() => Sorter.For(system)).Message);
    }

    private static SortInput<Row> Shards(Held held, params InputShard<Row>[] shards) => Guest.As(held, SortInput.FromNamedShards(shards));
}
