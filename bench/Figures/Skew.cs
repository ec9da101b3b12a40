using HistoSort.Actors.Driver;
using HistoSort.Platform;
using HistoSort.Tools.Simulation;
using ScottPlot;
using ScottPlot.TickGenerators;

namespace HistoSort.Figures;

/// <summary>The largest part on skewed keys: the real engine beside a model of Spark's range partitioner.</summary>
internal static class Skew
{
    private const int Parts = 200;
    private const int KeysPerPart = 5000;
    private const int SparkSamplesPerPart = 60;

    /// <summary>Each maps a uniform number in (0, 1) to a key.</summary>
    private static readonly (string Name, Func<double, long> Key)[] Inputs =
    [
        ("uniform", unit => (long)(unit * 1e15)),
        ("one key holds 2%", unit => unit < 0.02 ? 0 : (long)(unit * 1e15)),
        ("Zipf, 1M keys", unit => (long)Math.Pow(1e6, unit)),
        ("10 distinct keys", unit => (long)(unit * 10)),
        ("heavy duplicates", unit => (long)-Math.Log2(unit)),
        ("all equal", _ => 0),
    ];

    public static async Task<Plot[]> DrawAsync()
    {
        var plot = Chart.Create($"The largest of {Parts} parts, {Parts * KeysPerPart:N0} keys", "", "largest part over the mean part");
        for (var i = 0; i < Inputs.Length; i++)
        {
            var (name, distribution) = Inputs[i];
            long Key(int shard, long index) => distribution(new SplitMix(1, shard, index).NextUnit());
            var ours = (await ActorSimulator.PartitionAsync(
                LocalSystem.Instance, new KeyShards(Parts, KeysPerPart, Key), Parts, new PartitionOptions())).LargestPart;
            var spark = SparkLargestPart(
                [.. Enumerable.Range(0, Parts * KeysPerPart).Select(at => Key(at / KeysPerPart, at % KeysPerPart))]);
            Console.WriteLine($"{name}: ours {ours}, Spark's rule {spark}");
            AddBar(plot, i - 0.2, ours, Chart.Palette[0], i == 0 ? "HistoSort, measured on its actors" : "");
            AddBar(plot, i + 0.2, spark, Chart.Palette[4], i == 0 ? "our model of Spark's rule: 60 samples a part, no tie-break" : "");
        }

        plot.Axes.Bottom.TickGenerator = new NumericManual(Generate.Consecutive(Inputs.Length), [.. Inputs.Select(input => input.Name)]);
        plot.Axes.Left.LogTicks([1, 2, 5, 10, 20, 50, 100, 200], times => $"{times}×");
        plot.Axes.SetLimitsY(-1, 8.5);
        plot.Grid.XAxisStyle.IsVisible = false;
        plot.ShowLegend(Alignment.UpperLeft);
        return [plot];
    }

    /// <summary>
    /// Bounds are evenly spaced among the samples, a repeated bound gives way to the next key, and a key
    /// goes to the first bound not below it.
    /// </summary>
    private static long SparkLargestPart(long[] keys)
    {
        var bounds = new List<long>();
        var seen = 0;
        foreach (var sample in new Random(1).GetItems(keys, SparkSamplesPerPart * Parts).Order())
        {
            if (++seen >= (bounds.Count + 1) * SparkSamplesPerPart && bounds.Count < Parts - 1
                && (bounds.Count == 0 || sample > bounds[^1]))
            {
                bounds.Add(sample);
            }
        }

        return keys.CountBy(key => bounds.BinarySearch(key) is var found && found < 0 ? ~found : found).Max(part => part.Value);
    }

    private static void AddBar(Plot plot, double position, long largest, Color color, string legend)
    {
        var times = (double)largest / KeysPerPart;
        var bars = plot.Add.Bar(new Bar
        {
            Position = position,
            ValueBase = -1,
            Value = Math.Log2(times),
            Size = 0.38,
            FillColor = color,
            LineWidth = 0,
            Label = $"{times:G3}×",
        });
        (bars.LegendText, bars.ValueLabelStyle.FontSize) = (legend, 15);
    }
}
