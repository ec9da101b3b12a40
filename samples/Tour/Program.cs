// The library in one process, from the one-line sort to actors and streams.
using Akka.Actor;
using Akka.Streams.Dsl;
using HistoSort;
using Tour;

var random = new Random(1);
var numbers = Enumerable.Range(0, 100_000).Select(_ => random.NextInt64(1_000_000)).ToArray();
var orders = Enumerable.Range(0, 100_000)
    .Select(id => new Order(id, $"city {random.Next(100)}", random.Next(100_000) / 100m, id % 10 == 0 ? "spring" : null)).ToArray();
using var system = ActorSystem.Create("tour", "akka.loglevel = WARNING");

// snippet: one-line
long[] sorted = await Sorter.Shared.SortAsync(numbers);
// end snippet
Console.WriteLine($"numbers from {sorted[0]} to {sorted[^1]}");

// snippet: keys
var sorter = Sorter.For(system);
var byCity = Ordering<Order>.By(order => order.City).ThenByDescending(order => order.Amount);
Order[] all = await sorter.SortAsync(orders, byCity);
Order[][] parts = await sorter.SortIntoPartsAsync(orders, 8, byCity);
// end snippet
Console.WriteLine($"first {all[0]}, in {parts.Length} parts of {parts[0].Length}");

// snippet: more-keys
var byCoupon = Ordering<Order>.By(order => order.Coupon).NullsLast().ThenBy(order => (order.City, order.Amount));
Order[] couponsFirst = await sorter.SortAsync(orders, byCoupon);
Order[] cheapFirst = await sorter.SortAsync(orders, (a, b) => a.Amount.CompareTo(b.Amount));
// end snippet

// snippet: curve
Ordering<Order> clustered = await sorter.CurveOrderingAsync(orders, byCity, Curve.Hilbert);
Order[][] tiles = await sorter.SortIntoPartsAsync(orders, 16, clustered);
// end snippet
Console.WriteLine($"the first tile has amounts from {tiles[0].Min(order => order.Amount)} to {tiles[0].Max(order => order.Amount)}");

// snippet: questions
await using var shards = await sorter.LoadAsync(SortInput.From(orders, Ordering<Order>.By(order => order.Amount)));
Ranked<Order>[] tail = await shards.QuantilesAsync([0.5, 0.99]);
Order tenth = await shards.RecordAtAsync(9);
KeyRank cheap = await shards.RankOfKeyAsync(10.00m);
// end snippet
Console.WriteLine($"median {tail[0].Record.Amount}, tenth {tenth.Amount}, {cheap.Before} under 10");

// snippet: partitioner
await using var cities = await sorter.LoadAsync(SortInput.From(orders, byCity));
RangePartitioner<Order> partitioner = await cities.PartitionAsync(16);
int part = partitioner.PartOf(new Order(0, "city 50", 9.99m), byCity);
// end snippet
Console.WriteLine($"a new order goes to part {part}");

var (stream, total) = (orders.ToAsyncEnumerable(), 0m);

// snippet: spill
var input = SortInput.FromStream(stream, byCity) with { Codec = RecordCodec.Json<Order>() };
await using var large = await sorter.LoadAsync(input);
await foreach (var order in large.ReadAllAsync())
{
    total += order.Amount;
}
// end snippet
Console.WriteLine($"streamed a total of {total}");

// snippet: streams
var firstTen = await Source.From(orders).Via(sorter.SortFlow(byCity)).Take(10).RunWith(Sink.Seq<Order>(), system);
// end snippet

// snippet: everyday
Order[] top = await sorter.FirstAsync(SortInput.From(orders, byCity), 10);
long[] distinct = await sorter.DistinctAsync(numbers);
IAsyncEnumerable<long> merged = Sorter.MergeAsync([sorted.ToAsyncEnumerable(), distinct.ToAsyncEnumerable()]);
// end snippet

var (prices, byPrice) = (Array.ConvertAll(orders, order => (long)(100 * order.Amount)), orders.ToArray());
var own = numbers.ToArray();

// snippet: in-place
Sorter.Shared.SortInPlace(own);
Sorter.Shared.SortInPlace(keys: prices, items: byPrice);
// end snippet
Console.WriteLine($"in place: the least number is {own[0]}, and the cheapest order {byPrice[0]}");

using var upload = new MemoryStream("pear\napple\n"u8.ToArray());
using var download = new MemoryStream();

// snippet: file-streams
var lines = new FileSortOptions { Format = new LineFormat(), Inputs = ["-"], InputStream = upload, OutputStream = download };
await FileSort.SortFilesAsync(system, lines);
// end snippet

var median = await system.ActorOf(Props.Create(() => new MedianFinder(numbers))).Ask<long>("median", TimeSpan.FromMinutes(1));
Console.WriteLine($"an actor found the median {median}");

var agree = all.SequenceEqual(orders.Order(byCity)) && firstTen.SequenceEqual(all[..10]) && median == sorted[49_999]
    && total == orders.Sum(order => order.Amount) && cheapFirst[9] == tenth
    && couponsFirst.TakeWhile(order => order.Coupon is not null).Count() == 10_000
    && top.SequenceEqual(firstTen) && distinct.SequenceEqual(sorted.Distinct())
    && await merged.CountAsync() == sorted.Length + distinct.Length && download.ToArray().AsSpan().SequenceEqual("apple\npear\n"u8);
return agree ? 0 : 1;
