using System.Runtime.CompilerServices;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Partitioning.Simulation;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;
using ScottPlot;

namespace HistoSort.Figures;

/// <summary>
/// What the search would cost for 100 TB on 1,000 nodes: simulated rounds, priced by the engine's wire format and structures.
/// </summary>
internal static class HundredTerabytes
{
    private const long Records = 1_000_000_000_000;
    private const int RecordBytes = 100;
    private const int KeyBytes = 10;
    private const int Nodes = 1000;
    private const int ProcessorsPerNode = 16;
    private const int SplitBytes = 96 << 20;
    private const long Runs = Records * RecordBytes / SplitBytes;

    /// <summary>A sample and its key as objects on the heap, with their slots in the round's arrays.</summary>
    private const int SampleInMemory = 96 + KeyBytes;

    /// <summary>Two cuts, a run and an interval.</summary>
    private const int WindowInMemory = 32;

    private static readonly int[] Parts = [1000, 4000, 16_000, 64_000, 256_000, 1_000_000];

    // On the wire: a key with its length and tag, a rank, and an interval's bound.
    private static readonly int SampleBytes = WireSize(writer =>
        writer.Write(new Sample(new byte[KeyBytes], new RunId((int)Runs / 2, 0), 300_000), (to, key) => to.WriteBlob((byte[])key)));
    private static readonly int RankBytes = WireSize(writer => writer.Write(new Rank(Records / 2, Records / 2 * RecordBytes)));
    private static readonly int BoundBytes = RankBytes + 1 + SampleBytes;

    public static Plot[] Draw()
    {
        var traffic = Chart.Create("Simulated: traffic, 100 TB on 1,000 nodes", "parts, p", "through the coordinator, all rounds");
        var memory = Chart.Create("Simulated: memory at ε = 0", "parts, p", "peak memory for the search");
        var exact = Array.ConvertAll(Parts, parts => Simulate(parts, 0));
        var loose = Array.ConvertAll(Parts, parts => Simulate(parts, 0.02));
        Add(traffic, "ε = 0", 0, exact.Select(cost => cost.Traffic));
        Add(traffic, "ε = 0.02", 2, loose.Select(cost => cost.Traffic));
        Add(memory, "the coordinator", 0, exact.Select(cost => cost.Coordinator));
        Add(memory, "each node: the open intervals' places in its runs", 1, exact.Select(cost => cost.Node));

        var share = traffic.Add.HorizontalLine(Math.Log2(Records / Nodes * RecordBytes), 1.5f, Chart.Ink, LinePattern.Dashed);
        share.LegendText = "one node's share of the records";
        foreach (var plot in new[] { traffic, memory })
        {
            plot.Axes.Bottom.LogTicks([.. Parts.Select(parts => (double)parts)]);
            plot.Axes.Left.LogTicks(
                [1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12],
                bytes => bytes >= 1e12 ? $"{bytes / 1e12} TB" : bytes >= 1e9 ? $"{bytes / 1e9} GB" : $"{bytes / 1e6} MB");
            plot.ShowLegend(Alignment.UpperLeft);
        }

        return [traffic, memory];
    }

    private static (double Traffic, double Coordinator, double Node) Simulate(int parts, double epsilon)
    {
        var layout = new ShardLayout(KeyLayout.Uniform, 1, Records, 0);
        var costs = new SearchCosts(Runs, Nodes * ProcessorsPerNode, Spilled: true, Remote: true, SortJob.MaxSamples(KeyBytes));
        var search = SplitterSearch.ForParts<NoKey>(new Rank(Records, 0), parts, new PartitionOptions { Epsilon = epsilon }, costs);
        var shards = new VirtualShards();

        // After the search, the splitters go down the tree and their ranks come back as a check.
        const double Children = Gather.MostChildren;
        double traffic = Children * parts * (BoundBytes + RankBytes), coordinator = Held(0, parts, parts), node = 0, previous = 0;
        while (!search.IsDone)
        {
            var plan = search.Plan();
            var ranks = shards.Sample(plan, layout, 0, search.Rounds.Count);
            search.Narrow(shards.Keys(ranks.Length), ranks);

            // Samples come in once. Intervals and probes go out to each child, which sends the sum of the ranks below it.
            double intervals = plan.Intervals.Count, samples = ranks.Length;
            var asked = (intervals * ((2 * BoundBytes) + sizeof(double))) + (samples * SampleBytes)
                + (Math.Min(intervals, samples) * RankBytes);
            traffic += (samples * SampleBytes) + (Children * (asked + (samples * RankBytes)));
            coordinator = Math.Max(coordinator, Held(intervals, samples, parts));
            node = Math.Max(node, (intervals + previous) * Runs / Nodes * WindowInMemory);
            previous = intervals;
        }

        Console.WriteLine(
            $"p = {parts}, ε = {epsilon}: {search.Rounds.Count} rounds, mean slice {Records * RecordBytes / Runs / parts} bytes; "
            + $"traffic {traffic / 1e6:0} MB, coordinator {coordinator / 1e6:0} MB, node {node / 1e6:0} MB");
        return (traffic, coordinator, node);
    }

    /// <summary>
    /// The splitters, an interval's bounds in the search's two lists and the plan, the samples, and the
    /// sum of their ranks with one node's answer.
    /// </summary>
    private static double Held(double intervals, double samples, int parts) =>
        ((parts + (2 * intervals)) * SampleInMemory) + ((parts + (6 * intervals)) * Unsafe.SizeOf<Bound<Sample>>())
            + (samples * (SampleInMemory + (2 * Unsafe.SizeOf<Rank>())));

    private static int WireSize(Action<BinaryWriter> write) => BinaryIo.ToBytes(write).Length;

    private static void Add(Plot plot, string name, int color, IEnumerable<double> bytes) =>
        plot.Series(name, Chart.Palette[color], Parts.Zip(bytes, (parts, value) => ((double)parts, value)), logX: true, logY: true);
}
