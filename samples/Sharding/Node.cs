using System.Collections.Concurrent;
using System.Collections.Immutable;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Akka.Configuration;
using Akka.Event;
using HistoSort;

namespace ShardedOrders;

/// <summary>One member of the cluster, with Sharding and HistoSort.</summary>
internal sealed class Node
{
    public const int Shards = 6;

    // The short intervals only make the sample quick.
    private const string Config = """
        akka.loglevel = ERROR
        akka.actor { provider = cluster, ask-timeout = 60s }
        akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
        akka.cluster { min-nr-of-members = 3, gossip-interval = 100ms, leader-actions-interval = 100ms }
        akka.cluster.sharding { state-store-mode = ddata, passivate-idle-entity-after = off, retry-interval = 200ms }
        """;

    public Node()
    {
        var running = new ConcurrentDictionary<string, ImmutableList<Order>>();
        Customers = Start("customers", new CustomerExtractor(Shards), running);

        // snippet: entities
        // Each job lists anew the entities that run on this node. Their names stay the same wherever they move.
        var entities = SortInput.FromNamedShards(running.Select(one => new InputShard<Order>(one.Key, one.Value)), Order.ByCustomer);
        Sorter.For(System).Register("orders", entities with { Codec = RecordCodec.Json<Order>() });
        // end snippet
    }

    // Akka.Remote can log the connection of a node that left in good order as an error, so the filter leaves that out.
    public ActorSystem System { get; } = ActorSystem.Create("shop", BootstrapSetup.Create()
        .WithConfig(ConfigurationFactory.ParseString(Config).WithFallback(ClusterSharding.DefaultConfig()))
        .And(new LogFilterBuilder().ExcludeMessageContaining("Disassociated").Build()));

    public Cluster Cluster => Cluster.Get(System);

    public IActorRef Customers { get; }

    public IActorRef StartRanges(RangePartitioner<Order> ranges) => Start("ranges", new RangeExtractor(ranges), new());

    private IActorRef Start(string type, IMessageExtractor extractor, ConcurrentDictionary<string, ImmutableList<Order>> running) =>
        ClusterSharding.Get(System).Start(
            type, id => Props.Create(() => new OrderHolder($"{type}/{id}", running)), ClusterShardingSettings.Create(System), extractor);
}
