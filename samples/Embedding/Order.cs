using HistoSort;

namespace Embedding;

internal sealed record Order(int Id, string City, decimal Amount)
{
    public static Ordering<Order> ByCity { get; } = Ordering<Order>.By(order => order.City).ThenByDescending(order => order.Amount);

    /// <summary>Stands for the orders that one node has in its own store.</summary>
    public static Order[] OfNode(int node, int count)
    {
        string[] cities = ["Accra", "Lima", "Oslo", "Pune", "Quito"];
        var random = new Random(node);
        return [.. Enumerable.Range(node * count, count)
            .Select(id => new Order(id, cities[random.Next(cities.Length)], random.Next(100_000) / 100m))];
    }
}
