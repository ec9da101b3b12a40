using System.Globalization;
using Akka.Cluster.Sharding;
using HistoSort;

namespace ShardedOrders;

/// <summary>The usual way: an entity for each customer, in the shard that its name hashes to.</summary>
internal sealed class CustomerExtractor(int shards) : HashCodeMessageExtractor(shards)
{
    public override string? EntityId(object message) => (message as Order)?.Customer;
}

// snippet: extractor
/// <summary>Routes an order to the entity of its range. Each range is a shard of its own.</summary>
internal sealed class RangeExtractor(RangePartitioner<Order> ranges) : IMessageExtractor
{
    public string? EntityId(object message) =>
        message is Order order ? ranges.PartOf(order, Order.ByCustomer).ToString(CultureInfo.InvariantCulture) : null;

    public object EntityMessage(object message) => message;

    public string? ShardId(object message) => EntityId(message);

    public string ShardId(string entityId, object? messageHint = null) => entityId;
}
// end snippet
