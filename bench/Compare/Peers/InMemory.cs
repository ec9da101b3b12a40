using System.Diagnostics;
using Akka.Actor;
using HistoSort.Compare.Cases;
using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Peers;

/// <summary>
/// Sorts in this process, by our public API or by .NET's own. Prints the wall and CPU seconds and its
/// peak memory, then a digest of the order.
/// </summary>
internal static class InMemory
{
    public const string Verb = "in-memory";
    public const string Longs = "longs", Keys = "keys", Comparer = "comparer", Warm = "warm", Many = "many";
    public const string LongsInPlace = "in-place", FewInPlace = "in-place-small", Pairs = "in-place-items";
    public const string ArraySort = "`Array.Sort`", OrderBy = "`OrderBy`", Plinq = "PLINQ", OnActors = "loaded on actors, into 4 parts";
    public const int WarmCount = 1000, ManyJobs = 200, ManyMebibytes = 16;

    private const int WarmJobs = 1000;

    public static Task RunAsync(string work, string sorter, int count) => work switch
    {
        Longs => TimeOnceAsync(count, Numbers, number => number, sorter switch
        {
            Contender.Ours => numbers => Sorter.Shared.SortAsync(numbers),
            _ => numbers => InPlace(numbers, null),
        }),
        LongsInPlace or FewInPlace => TimeOnceAsync(count, Numbers, number => number, numbers =>
        {
            (sorter == Contender.Ours ? Sorter.Shared.SortInPlace : (Action<long[]>)Array.Sort)(numbers);
            return Task.FromResult(numbers);
        }),
        Pairs => TimePairsAsync(count, sorter == Contender.Ours ? Sorter.Shared.SortInPlace : Array.Sort),
        Keys => TimeOnceAsync(count, Orders, order => order.Key, sorter switch
        {
            Contender.Ours => orders => Sorter.Shared.SortByAsync(orders, order => order.Key),
            OrderBy => orders => Task.FromResult(orders.OrderBy(order => order.Key).ToArray()),
            _ => orders => Task.FromResult(orders.AsParallel().OrderBy(order => order.Key).ToArray()),
        }),
        Comparer => TimeOnceAsync(count, Orders, order => order.Key, sorter switch
        {
            Contender.Ours => orders => Sorter.Shared.SortAsync(orders, new ByKey()),
            _ => orders => InPlace(orders, new ByKey()),
        }),
        Many => TimeManyAsync(count),
        _ => TimeWarmAsync(sorter),
    };

    private static long[] Numbers(int count)
    {
        var numbers = new long[count];
        var random = new Random(1);
        for (var i = 0; i < count; i++)
        {
            numbers[i] = random.NextInt64(long.MinValue, long.MaxValue);
        }

        return numbers;
    }

    private static Order[] Orders(int count) => [.. Numbers(count).Select((key, index) => new Order(key, index))];

    private static Task<T[]> InPlace<T>(T[] items, IComparer<T>? comparer)
    {
        Array.Sort(items, comparer);
        return Task.FromResult(items);
    }

    private static Task TimePairsAsync(int count, Action<long[], int[]> sort)
    {
        long[] keys = [];
        return TimeOnceAsync(count, Make, item => item, items =>
        {
            sort(keys, items);
            return Task.FromResult(items);
        });

        int[] Make(int length) => [.. Enumerable.Range(0, (keys = Numbers(length)).Length)];
    }

    private static async Task TimeOnceAsync<T>(int count, Func<int, T[]> make, Func<T, long> key, Func<T[], Task<T[]>> sort)
    {
        const int WarmUps = 2, WarmUpShare = 10;
        for (var i = 0; i < WarmUps; i++)
        {
            await sort(make(count / WarmUpShare));
        }

        var items = make(count);
        GC.Collect();

        // Memory that was touched before the input was made would be cold again.
        FreeMemory.Touch(FreeMemory.Need(0, 8L * count) + (typeof(T).IsValueType ? 0 : 100L * count));
        var (cpu, clock) = (Environment.CpuUsage.TotalTime, Stopwatch.StartNew());
        var sorted = await sort(items);
        Print(clock.Elapsed.TotalSeconds, Environment.CpuUsage.TotalTime - cpu, sorted.Select(key));
    }

    private static async Task TimeWarmAsync(string name)
    {
        using var system = ActorSystem.Create("compare", "akka.loglevel = OFF, akka.stdout-loglevel = OFF");
        var sorter = Sorter.For(system);
        var random = new Random(1);
        var numbers = Numbers(WarmCount);
        var (seconds, cpu) = (new List<double>(), TimeSpan.Zero);
        long[][] parts = [];

        // The jobs before the first that counts warm the system.
        for (var job = -2 * WarmJobs; job < WarmJobs; job++)
        {
            cpu = job == 0 ? Environment.CpuUsage.TotalTime : cpu;
            random.Shuffle(numbers);
            long[] input = [.. numbers];
            var clock = Stopwatch.StartNew();
            parts = name switch
            {
                Contender.Ours => [await sorter.SortAsync(input)],
                OnActors => await IntoPartsAsync(sorter, input),
                _ => [await InPlace(input, null)],
            };
            seconds.Add(clock.Elapsed.TotalSeconds);
        }

        Print(Measure.Median(seconds[^WarmJobs..]), (Environment.CpuUsage.TotalTime - cpu) / WarmJobs, parts.SelectMany(part => part));
    }

    private static async Task TimeManyAsync(int count)
    {
        using var system = ActorSystem.Create(
            "compare", $"akka.loglevel = OFF, akka.stdout-loglevel = OFF, histosort.memory-limit = {ManyMebibytes}MiB");
        var input = SortInput.From(Numbers(count)) with { Codec = RecordCodec.Raw<long>() };
        var (cpu, clock) = (Environment.CpuUsage.TotalTime, Stopwatch.StartNew());
        var lasts = await Task.WhenAll(Enumerable.Range(0, ManyJobs).Select(async _ =>
        {
            await using var shards = await Sorter.For(system).LoadAsync(input);
            return await shards.ReadAllAsync().LastAsync();
        }));
        Print(clock.Elapsed.TotalSeconds, Environment.CpuUsage.TotalTime - cpu, lasts);
    }

    private static async Task<long[][]> IntoPartsAsync(Sorter sorter, long[] numbers)
    {
        await using var shards = await sorter.LoadAsync(SortInput.From(numbers));
        return await shards.ToPartsAsync(4);
    }

    private static void Print(double seconds, TimeSpan cpu, IEnumerable<long> keys)
    {
        const long OddMultiplier = 0x2545F4914F6CDD1D;
        using var self = Process.GetCurrentProcess();
        Console.WriteLine(
            $"{seconds} {cpu.TotalSeconds} "
            + $"{self.PeakWorkingSet64}\n{keys.Aggregate(1L, (digest, key) => long.RotateLeft(digest ^ key, 29) * OddMultiplier)}");
    }

    private sealed record Order(long Key, int Number);

    private sealed class ByKey : IComparer<Order>
    {
        public int Compare(Order? x, Order? y) => x!.Key.CompareTo(y!.Key);
    }
}
