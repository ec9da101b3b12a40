using HistoSort.Partitioning.Simulation;
using ScottPlot;

namespace HistoSort.Figures;

/// <summary>Rounds and samples as p grows, beside the figures of others.</summary>
internal static class Scaling
{
    private static readonly int[] Parts = [16, 64, 256, 1024, 4096, 32_768, 1 << 20];
    private static readonly int[] ReferenceParts = [256, 32_768, 1 << 20];

    // The rounds and samples a part of an independent simulation, at each of the reference parts.
    private static readonly (string Name, PartitionOptions Options, double[] Rounds, double[] Samples)[] Settings =
    [
        ("paper, ε = 1", new() { Strategy = PartitionStrategy.Paper, Epsilon = 1 }, [4, 4, 5], [2.7, 2.7, 2.7]),
        ("paper, ε = 0.02", new() { Strategy = PartitionStrategy.Paper, Epsilon = 0.02 }, [14, 14, 17], [10.5, 10.6, 10.2]),
        ("hss 5p, ε = 1", Hss(5, 1), [2, 2, 2], [9.5, 10, 10]),
        ("hss 5p, ε = 0.02", Hss(5, 0.02), [4, 4, 5], [20, 20.7, 20.9]),
        ("hss p, ε = 0.1", Hss(1, 0.1), [7, 8, 8], [7.5, 8, 8]),
        ("hss 16p, ε = 0.1", Hss(16, 0.1), [2, 2, 2], [31.7, 32, 32]),
        ("hss 64p, ε = 0", Hss(64, 0), [4, 4, 4], [248, 249, 249]),
    ];

    public static Plot[] Draw()
    {
        var rounds = Chart.Create("Rounds hardly grow with p", "parts, p", "rounds (median)");
        var samples = Chart.Create("Nor do samples a part", "parts, p", "samples a part, all rounds together");
        foreach (var ((name, options, referenceRounds, referenceSamples), color) in Settings.Zip(Chart.Palette))
        {
            var outcomes = Array.ConvertAll(
                Parts, parts => Simulator.Run(new Experiment(parts, options) { Trials = parts <= 32_768 ? 21 : 1 }));

            // Several settings take the same rounds, so each is shifted a little to keep it in view.
            var shift = 0.025 * (Array.IndexOf(Chart.Palette, color) - 3);
            Add(rounds, name, color, outcomes.Select(outcome => (double)outcome.MedianRounds), referenceRounds, shift);
            Add(samples, name, color, outcomes.Select(outcome => outcome.SamplesPerPart), referenceSamples, 0);
        }

        // The HSS authors' logs, at ε = 0.1 with about p and with 16p samples a round.
        rounds.Series("HSS authors' logs", Chart.Ink, [(32_768, 7), (32_768, 2)], logX: true, logY: true).AsMarks(MarkerShape.Eks);
        samples.Series("", Chart.Ink, [(32_768, 8), (32_768, 8.5)], logX: true, logY: true).AsMarks(MarkerShape.Eks);
        rounds.Legend.ManualItems.Add(new LegendItem
        {
            LabelText = "independent simulation",
            MarkerShape = MarkerShape.OpenCircle,
            MarkerSize = 13,
            MarkerColor = Chart.Ink,
            MarkerLineWidth = 2,
        });

        rounds.Axes.Left.LogTicks([1, 2, 3, 4, 5, 7, 10, 14, 20]);
        rounds.Axes.SetLimitsY(-0.2, 6.2);
        samples.Axes.Left.LogTicks([2, 5, 10, 20, 50, 100, 250]);
        foreach (var plot in new[] { rounds, samples })
        {
            plot.Axes.Bottom.LogTicks([16, 256, 4096, 32_768, 1 << 20], parts => parts == 1 << 20 ? "2²⁰" : $"{parts:N0}");
        }

        rounds.ShowLegend(Alignment.UpperLeft, Orientation.Horizontal);
        samples.HideLegend();
        return [rounds, samples];
    }

    private static void Add(Plot plot, string name, Color color, IEnumerable<double> ours, double[] reference, double shift)
    {
        var line = plot.Series(name, color, Parts.Zip(ours, (parts, value) => ((double)parts, value)), logX: true, logY: true);
        var marks = plot.Series("", color, ReferenceParts.Zip(reference, (parts, value) => ((double)parts, value)), logX: true, logY: true);
        marks.AsMarks(MarkerShape.OpenCircle);
        line.OffsetY = marks.OffsetY = shift;
    }

    private static PartitionOptions Hss(double budget, double epsilon) =>
        new() { Strategy = PartitionStrategy.Hss, SamplesPerPart = budget, Epsilon = epsilon };
}
