// The library in a trimmed or native program: dotnet publish samples/Native -o DIR. It exits 1 if any result is wrong.
// Given an empty s3:// prefix, it also sorts into that.
using System.Diagnostics.Metrics;
using Akka.Actor;
using Akka.Cluster;
using HistoSort;
using Native;

var jobs = 0;
using var listener = new MeterListener();
listener.InstrumentPublished = (instrument, _) =>
{
    if (instrument.Name == "histosort.job.duration")
    {
        listener.EnableMeasurementEvents(instrument);
    }
};
listener.SetMeasurementEventCallback<double>((_, _, _, _) => Interlocked.Increment(ref jobs));
listener.Start();

var random = new Random(1);
var numbers = Enumerable.Range(0, 1_000_000).Select(_ => random.NextInt64()).ToArray();
var orders = Enumerable.Range(0, 50_000)
    .Select(id => new Order(id, $"city {random.Next(100)}", id % 9 == 0 ? null : (DayOfWeek)random.Next(7))).ToArray();
var byDay = Ordering<Order>.By(order => order.Delivered).ThenByDescending(order => order.City).ThenBy(order => order.Id);
var expected = orders.Order(byDay).ToArray();
var exitCode = 0;

Check("the shared sorter", (await Sorter.Shared.SortAsync(numbers)).SequenceEqual(numbers.Order()));

var byTuple = await Sorter.Shared.SortByAsync(orders, order => (order.Delivered, -order.Id));
Check("tuples as keys", byTuple.SequenceEqual(orders.OrderBy(order => (order.Delivered, -order.Id))));

using (var system = ActorSystem.Create("shop"))
{
    var sorter = Sorter.For(system);
    Check("your own system", (await sorter.SortIntoPartsAsync(orders, 8, byDay)).SelectMany(part => part).SequenceEqual(expected));

    // snippet: json-contract
    IRecordCodec<Order> codec = RecordCodec.Json<Order>(OrderJson.Default.Options);
    // end snippet
    await using var streamed = await sorter.LoadAsync(SortInput.FromStream(orders.ToAsyncEnumerable(), byDay) with { Codec = codec });
    Check("a stream, held as JSON", (await streamed.ReadAllAsync().ToArrayAsync()).SequenceEqual(expected));
}

using (var first = StartMember("first", orders[..20_000]))
using (var second = StartMember("second", orders[20_000..]))
{
    var seed = Cluster.Get(first).SelfAddress;
    await Cluster.Get(first).JoinAsync(seed);
    await Cluster.Get(second).JoinAsync(seed);
    await using var shards = await Sorter.For(second).LoadAsync(SortInput.FromCluster<Order>("orders"));
    Check("a cluster", (await shards.ReadAllAsync().ToArrayAsync()).SequenceEqual(expected));
}

var folder = Directory.CreateTempSubdirectory();
Check("CSV in a legacy code page", await Files.SortCsvAsync(folder.FullName));
Check("Parquet", await Files.SortParquetAsync(folder.FullName));
if (args is [var prefix])
{
    Check($"Parquet into {prefix}", await Files.SortParquetAsync(folder.FullName, prefix));
}

folder.Delete(recursive: true);

Check("metrics", jobs > 0);
return exitCode;

void Check(string what, bool isRight)
{
    Console.WriteLine($"{what}: {(isRight ? "right" : "WRONG")}");
    exitCode |= isRight ? 0 : 1;
}

ActorSystem StartMember(string shardName, Order[] held)
{
    var system = ActorSystem.Create("shops", """
        akka.actor.provider = cluster
        akka.loglevel = ERROR
        akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
        akka.cluster { gossip-interval = 100ms, leader-actions-interval = 100ms }
        """);
    var codec = RecordCodec.Json<Order>(OrderJson.Default.Options);
    Sorter.For(system).Register(
        "orders", SortInput.FromNamedShards([new InputShard<Order>(shardName, held)], byDay) with { Codec = codec });
    return system;
}
