using HistoSort.Partitioning.Simulation;
using ScottPlot;

namespace HistoSort.Figures;

/// <summary>Rounds against total samples for every strategy.</summary>
internal static class TradeOff
{
    private const int Parts = 4096;
    private const int Trials = 11;

    public static Plot[] Draw() => [Panel(1), Panel(0.1)];

    private static Plot Panel(double epsilon)
    {
        var plot = Chart.Create(
            $"Rounds against samples, p = {Parts:N0}, ε = {epsilon}", "samples a part, all rounds together", "rounds (median)");
        foreach (var strategy in Enum.GetValues<PartitionStrategy>())
        {
            var options = new PartitionOptions { Strategy = strategy, Epsilon = epsilon };
            var (outcomes, shape) = strategy switch
            {
                PartitionStrategy.Auto => ([Run(options)], MarkerShape.OpenCircle),
                PartitionStrategy.Paper => ([Run(options)], MarkerShape.OpenDiamond),
                PartitionStrategy.Hss or PartitionStrategy.HykSort =>
                    (Array.ConvertAll([0.25, 0.5, 1, 2, 5, 16], budget => Run(options with { SamplesPerPart = budget })), MarkerShape.None),
                PartitionStrategy.Ams => ([LeastBudget(options)], MarkerShape.OpenSquare),
                _ => (
                    new[] { LeastBudget(options) },
                    strategy == PartitionStrategy.Sample ? MarkerShape.OpenTriangleUp : MarkerShape.OpenTriangleDown),
            };
            var name = strategy.ToString().ToLowerInvariant() + (outcomes.Length > 1 ? ", p/4 to 16p a round" : "");
            var series = plot.Series(
                name,
                Chart.Palette[(int)strategy],
                outcomes.Select(o => (o.SamplesPerPart, (double)o.MedianRounds)),
                logX: true,
                logY: true);
            if (outcomes.Length == 1)
            {
                series.AsMarks(shape);
            }
            else if (strategy == PartitionStrategy.Hss)
            {
                // Wider, so that it shows where HykSort lies on top of it.
                (series.LineWidth, series.MarkerSize) = (5, 12);
            }
        }

        plot.Axes.Bottom.LogTicks(epsilon < 1 ? [5, 10, 20, 50, 100, 200, 500, 1000] : [1, 2, 5, 10, 20]);
        plot.Axes.Left.LogTicks([1, 2, 3, 5, 10, 20, 30]);
        plot.Axes.SetLimitsY(-0.3, 5.2);
        plot.ShowLegend(Alignment.UpperRight);
        return plot;
    }

    /// <summary>The smallest budget, in steps of a fifth, at which a one-round strategy meets ε in most trials.</summary>
    private static Outcome LeastBudget(PartitionOptions options)
    {
        // Sample sort needs samples in proportion to 1/ε², so the walk starts not far below.
        var budget = options.Strategy == PartitionStrategy.Ams ? 2 : 8 / (options.Epsilon * options.Epsilon);
        for (; ; budget *= 1.2)
        {
            var outcome = Run(options with { SamplesPerPart = budget }, trials: budget > 100 ? 3 : Trials);
            if (outcome.MissedTrials * 2 < outcome.Trials.Count)
            {
                return outcome;
            }
        }
    }

    private static Outcome Run(PartitionOptions options, int trials = Trials) =>
        Simulator.Run(new Experiment(Parts, options) { Trials = trials });
}
