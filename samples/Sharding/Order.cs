using HistoSort;

namespace ShardedOrders;

internal sealed record Order(int Id, string Customer)
{
    /// <summary>The id makes each key unique, so a range can end in the middle of one customer's orders.</summary>
    public static Ordering<Order> ByCustomer { get; } = Ordering<Order>.By(order => (order.Customer, order.Id));

    /// <summary>Orders of 30 customers, of whom the first has about half.</summary>
    public static Order[] Skewed(int count)
    {
        var random = new Random(1);
        return [.. Enumerable.Range(0, count).Select(id => new Order(id, $"customer-{(int)(30 * Math.Pow(random.NextDouble(), 5)):D2}"))];
    }
}
