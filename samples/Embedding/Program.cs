// Two Akka.Hosting applications form a cluster on loopback. Each holds orders of its own, and ends with its share of the sorted whole.
using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Cluster;
using Akka.Hosting;
using Embedding;
using HistoSort;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

const string ClusterConfig = """
    akka.actor.provider = cluster
    akka.loglevel = ERROR
    akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
    akka.cluster { roles = [sorting], gossip-interval = 100ms, leader-actions-interval = 100ms }
    """;

Order[][] held = [Order.OfNode(0, 50_000), Order.OfNode(1, 50_000)];
ConcurrentDictionary<int, List<Order>>[] owned = [new(), new()];
using var first = await StartNodeAsync("orders-0", held[0], owned[0]);
using var second = await StartNodeAsync("orders-1", held[1], owned[1]);

var system = first.Services.GetRequiredService<ActorSystem>();
var cluster = Cluster.Get(system);
await cluster.JoinAsync(cluster.SelfAddress);
await Cluster.Get(second.Services.GetRequiredService<ActorSystem>()).JoinAsync(cluster.SelfAddress);

await SortAsync(system);
for (var node = 0; node < owned.Length; node++)
{
    foreach (var (part, orders) in owned[node].OrderBy(part => part.Key))
    {
        Console.WriteLine($"node {node} has part {part}: {orders.Count} orders from {orders[0].City} to {orders[^1].City}");
    }
}

await second.StopAsync();
await first.StopAsync();
var delivered = owned.SelectMany(parts => parts).OrderBy(part => part.Key).SelectMany(part => part.Value);
return delivered.SequenceEqual(held.SelectMany(orders => orders).Order(Order.ByCity)) ? 0 : 1;

static async Task SortAsync(ActorSystem system)
{
    // snippet: cluster-job
    var input = SortInput.FromCluster<Order>("orders") with { ExpectedShards = ["orders-0", "orders-1"] };
    await using var shards = await Sorter.For(system).LoadAsync(input);
    SortReport report = await shards.DeliverPartsAsync(parts: 4);
    // end snippet
    Console.WriteLine($"sorted {report.Records} orders on {report.Nodes} nodes");
}

static async Task<IHost> StartNodeAsync(string shardName, Order[] orders, ConcurrentDictionary<int, List<Order>> parts)
{
    var builder = Host.CreateEmptyApplicationBuilder(null);

    // snippet: hosting
    builder.Services.AddAkka("shop", akka => akka
        .AddHocon(ClusterConfig, HoconAddMode.Prepend)
        .WithHistoSort(settings => settings with { Role = "sorting" })
        .WithActors((system, _) =>
        {
            var store = system.ActorOf(Props.Create(() => new PartStore(parts)));
            var mine = SortInput.FromNamedShards([new InputShard<Order>(shardName, orders)], Order.ByCity);
            Sorter.For(system).Register("orders", mine with { Codec = RecordCodec.Json<Order>() }, PartSink.ToActor<Order>(store));
        }));
    // end snippet

    var host = builder.Build();
    await host.StartAsync();
    return host;
}
