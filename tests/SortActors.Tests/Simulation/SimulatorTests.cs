using HistoSort.Partitioning.Simulation;

namespace HistoSort.Tests.Simulation;

public class SimulatorTests
{
    // The expected figures come from an independent simulation at p = 256.
    [Theory]
    [InlineData(PartitionStrategy.Paper, null, 1, 4, 2.7)]
    [InlineData(PartitionStrategy.Paper, null, 0.02, 14, 10.5)]
    [InlineData(PartitionStrategy.Hss, null, 1, 2, 9.5)]
    [InlineData(PartitionStrategy.Hss, null, 0.02, 4, 20.0)]
    [InlineData(PartitionStrategy.Hss, 1.0, 0.1, 7, 7.5)]
    [InlineData(PartitionStrategy.Hss, 16.0, 0.1, 2, 31.7)]
    [InlineData(PartitionStrategy.Hss, 64.0, 0, 4, 248)]
    public void The_search_reproduces_the_reference_figures(
        PartitionStrategy strategy, double? budget, double epsilon, int rounds, double samplesPerPart)
    {
        var outcome = Simulator.Run(
            new Experiment(256, new() { Strategy = strategy, SamplesPerPart = budget, Epsilon = epsilon }) { Trials = 101 });

        Assert.InRange(outcome.MedianRounds, rounds - (rounds / 7), rounds + (rounds / 7));
        Assert.Equal(samplesPerPart, outcome.SamplesPerPart, samplesPerPart * 0.08);
        Assert.InRange(outcome.WorstImbalance, epsilon / 2, epsilon);
        Assert.Equal(0, outcome.MissedTrials);
    }

    [Fact]
    public void Regular_samples_suit_a_staggered_layout_and_fail_on_the_hard_input()
    {
        static Outcome Run(KeyLayout layout) =>
            Simulator.Run(new Experiment(1024, new() { Strategy = PartitionStrategy.Regular, SamplesPerPart = 4, Epsilon = 1 })
            {
                Trials = 5,
                Layout = layout,
            });

        Assert.Equal(0, Run(KeyLayout.Staggered).MissedTrials);
        Assert.Equal(5, Run(KeyLayout.LowerBound).MissedTrials);
        Assert.InRange(Run(KeyLayout.OneProcessor).WorstImbalance, 0, 0.25);
    }

    [Fact]
    public void Every_strategy_finishes_on_every_layout_at_the_smallest_and_largest_sizes()
    {
        var experiments =
            from strategy in Enum.GetValues<PartitionStrategy>()
            from layout in Enum.GetValues<KeyLayout>()
            from size in new (int Parts, long Keys)[] { (1, 5), (2, 1), (9, 3), (10, 1L << 40) }
            from levels in new[] { 1, 2 }
            select new Experiment(size.Parts, new() { Strategy = strategy, Levels = levels, Epsilon = 0.5 })
            {
                KeysPerPart = size.Keys,
                Layout = layout,
            };

        Assert.All(experiments, experiment => Assert.Equal(0, Simulator.Run(experiment).MissedTrials));
    }
}
