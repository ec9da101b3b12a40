// Three nodes hold skewed orders in sharded entities. HistoSort finds ranges of equal size, Sharding routes by them, and a node leaves.
using Akka;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using HistoSort;
using ShardedOrders;

var orders = Order.Skewed(6_000);
var customers = orders.Select(order => order.Customer).Distinct().ToArray();
Node[] nodes = [new(), new(), new()];
var first = nodes[0];
await Task.WhenAll(nodes.Select(node => node.Cluster.JoinAsync(first.Cluster.SelfAddress)));

await Task.WhenAll(orders.Select(order => first.Customers.Ask<Done>(order)));
var hashed = new CustomerExtractor(Node.Shards);
var hashedSizes = orders.CountBy(order => hashed.ShardId(order.Customer)).Select(shard => shard.Value);
Console.WriteLine($"orders in each shard, by hash:  {string.Join(' ', hashedSizes)}");

var ranges = await FindRangesAsync();
var regions = Array.ConvertAll(nodes, node => node.StartRanges(ranges));
await Task.WhenAll(customers.Select(customer => first.Customers.Ask<Done>(new ShardingEnvelope(customer, new CopyTo("ranges")))));
var before = await CountRangesAsync();

// Sharding's coordinator lives on the oldest node. If that leaves with shards of its own, the next coordinator may not find them a home.
var others = nodes.Skip(1).OrderBy(node => node.Cluster.SelfMember, Member.AgeOrdering).ToArray();
await LeaveAsync(others[1]);
Console.WriteLine("a node has left");
var rangesAfter = await FindRangesAsync();
var after = await CountRangesAsync();

await LeaveAsync(others[0]);
await first.System.Terminate();
var isEven = before.Concat(after).All(range => range.Orders == orders.Length / Node.Shards);
return isEven && rangesAfter.Splitters.SequenceEqual(ranges.Splitters) ? 0 : 1;

async Task LeaveAsync(Node node)
{
    await CoordinatedShutdown.Get(node.System).Run(CoordinatedShutdown.ClusterLeavingReason.Instance);
    while (first.Cluster.State.Members.Any(member => member.Address == node.Cluster.SelfAddress))
    {
        await Task.Delay(50);
    }
}

async Task<RangePartitioner<Order>> FindRangesAsync()
{
    // A job sees only entities that run. One that was passivated, or whose node left, starts again at its next message.
    await Task.WhenAll(customers.Select(customer => first.Customers.Ask<Holding>(new ShardingEnvelope(customer, new Count()))));

    // With their names, an entity that is moving makes the job wait or fail, and is never left out.
    var input = SortInput.FromCluster<Order>("orders") with { ExpectedShards = [.. customers.Select(customer => $"customers/{customer}")] };
    await using var shards = await Sorter.For(first.System).LoadAsync(input);
    var found = await shards.PartitionAsync(Node.Shards);
    Console.WriteLine($"HistoSort read {found.Count} orders on {shards.Report.Nodes} nodes");
    return found;
}

async Task<Holding[]> CountRangesAsync()
{
    var held = await Task.WhenAll(
        Enumerable.Range(0, Node.Shards).Select(range => regions[0].Ask<Holding>(new ShardingEnvelope($"{range}", new Count()))));
    Console.WriteLine(
        $"orders in each shard, by range: {string.Join(' ', held.Select(range => range.Orders))}, "
        + $"on {held.DistinctBy(range => range.Node).Count()} nodes");
    return held;
}
