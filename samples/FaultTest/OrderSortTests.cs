// snippet: test-class
using HistoSort;
using HistoSort.Testing;
using Xunit;
using Xunit.Abstractions;
// end snippet

namespace FaultTest;

// snippet: first-test
public sealed record Order(int Id, string City);

public sealed partial class OrderSortTests(ITestOutputHelper output) : SortTestKit(output)
{
    private readonly Ordering<Order> _byCity = Ordering<Order>.By(order => order.City);
    private readonly Order[] _orders = [.. Enumerable.Range(0, 10_000).Select(id => new Order(id, $"city {id % 7}"))];

    [Fact]
    public async Task A_lost_node_on_a_bad_network_loses_no_order()
    {
        var cluster = await StartClusterAsync(nodes: 3);
        Faults.KillNode(SortPhase.Merge);
        Faults.DropMessages(0.02);
        Faults.DelayMessages(0.2, TimeSpan.FromMilliseconds(50));

        var delivered = await cluster.SortIntoPartsAsync(_orders, parts: 6, _byCity);

        AssertParts(_orders, delivered.Parts, _byCity);
    }
}
// end snippet

public sealed partial class OrderSortTests
{
    [Fact]
    public async Task A_killed_processor_loses_no_order()
    {
        // snippet: one-process
        Faults.KillProcessor(SortPhase.Partition);
        await using var shards = await Sorter.LoadAsync(SortInput.From(_orders, _byCity));
        AssertParts(_orders, await shards.ToPartsAsync(4), _byCity);
        // end snippet
        Assert.True(shards.Report.RecoveredSplits > 0);
    }

    [Fact]
    public async Task Shards_that_every_node_holds_survive_a_lost_node()
    {
        // snippet: own-shards
        var cluster = await StartClusterAsync(nodes: 2);
        var copy = SortInput.FromNamedShards([new InputShard<Order>("all", _orders)], _byCity) with { Codec = RecordCodec.Json<Order>() };
        cluster[0].Register("orders", copy);
        cluster[1].Register("orders", copy);

        await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<Order>("orders"));
        await cluster.KillAsync(1);
        AssertParts(_orders, await shards.ToPartsAsync(4), _byCity);
        // end snippet
        Assert.Equal([0], cluster.Living);
    }
}
