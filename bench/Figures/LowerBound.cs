using HistoSort.Partitioning;
using HistoSort.Partitioning.Simulation;
using ScottPlot;

namespace HistoSort.Figures;

/// <summary>
/// The chance that one round finds a 2-balanced partition of the hard input. The samples are evenly spaced in each shard, so
/// the layout bears on them, and the best grouping of their histogram is taken, so no way to choose splitters does better.
/// </summary>
internal static class LowerBound
{
    private const int Trials = 60;
    private static readonly int[] Parts = [64, 256, 1024, 4096, 16_384];

    public static Plot[] Draw()
    {
        var chances = Chart.Create("One round on the hard input", "samples a part", "chance of a 2-balanced partition");
        var thresholds = new List<(double Parts, double Samples)>();
        foreach (var (parts, color) in Parts.Zip(Chart.Palette))
        {
            var curve = new List<(double Samples, double Chance)>();
            for (var samples = 1.0; samples <= 8; samples += 0.5)
            {
                curve.Add((samples, Chance(parts, samples)));
            }

            chances.Series($"p = {parts:N0}", color, curve);
            var (below, above) = curve.Zip(curve.Skip(1)).First(pair => pair.Second.Chance >= 0.5);
            thresholds.Add((parts, double.Lerp(below.Samples, above.Samples, (0.5 - below.Chance) / (above.Chance - below.Chance))));
        }

        chances.ShowLegend(Alignment.LowerRight);
        var growth = Chart.Create("The threshold grows with log p", "parts, p", "samples a part for an even chance");
        growth.Series("simulated", Chart.Palette[0], thresholds, logX: true);
        var bound = growth.Series("½ ln p", Chart.Ink, Parts.Select(p => ((double)p, Math.Log(p) / 2)), logX: true);
        (bound.LinePattern, bound.MarkerSize) = (LinePattern.Dashed, 0);
        growth.Axes.Bottom.LogTicks([.. Parts.Select(parts => (double)parts)]);
        growth.Axes.SetLimitsY(0, 7);
        growth.ShowLegend(Alignment.UpperLeft);
        return [chances, growth];
    }

    private static double Chance(int parts, double samplesPerPart)
    {
        var experiment = new Experiment(parts, new PartitionOptions { Strategy = PartitionStrategy.Ams, Epsilon = 1 })
        {
            Layout = KeyLayout.LowerBound,
        };
        return ParallelEnumerable.Range(0, Trials).Average(trial =>
        {
            var (layout, options) = experiment.Prepare(trial);
            var ranks = Array.ConvertAll(
                RegularSamples.Ranks(layout, samplesPerPart / experiment.KeysPerPart, options.Seed, 0).ToArray(),
                rank => new Rank(rank, 0));
            var search = SplitterSearch.ForParts<NoKey>(new Rank(layout.Total, 0), parts, options, default);
            search.Narrow(new NoKey[ranks.Length], ranks);
            return Trial.Of(search.Rounds, search.Splitters, layout.Total).LargestPart <= 2 * experiment.KeysPerPart ? 1.0 : 0;
        });
    }
}
