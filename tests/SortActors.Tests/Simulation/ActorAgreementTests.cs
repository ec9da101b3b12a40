using Akka.TestKit.Xunit2;
using HistoSort.Partitioning.Simulation;
using HistoSort.Tools.Simulation;

namespace HistoSort.Tests.Simulation;

public class ActorAgreementTests : TestKit
{
    [Theory]
    [InlineData(PartitionStrategy.Auto, 0, 1, nameof(KeyLayout.HeavyDuplicates))]
    [InlineData(PartitionStrategy.Paper, 1, 1, nameof(KeyLayout.LowerBound))]
    [InlineData(PartitionStrategy.Hss, 0.02, 2, nameof(KeyLayout.Staggered))]
    [InlineData(PartitionStrategy.HykSort, 0.1, 1, nameof(KeyLayout.OneProcessor))]
    public async Task Real_actors_take_the_rounds_and_samples_that_virtual_shards_predict(
        PartitionStrategy strategy, double epsilon, int levels, string layout)
    {
        var (real, predicted) = await BothAsync(new() { Strategy = strategy, Epsilon = epsilon, Levels = levels }, layout);

        Assert.InRange(real.MedianRounds, predicted.MedianRounds - 1, predicted.MedianRounds + 1);
        Assert.Equal(predicted.SamplesPerPart, real.SamplesPerPart, predicted.SamplesPerPart * 0.15);
        Assert.Equal(0, real.MissedTrials);
    }

    [Theory]
    [InlineData(PartitionStrategy.Ams, 8, nameof(KeyLayout.Staggered))]
    [InlineData(PartitionStrategy.Sample, 8, nameof(KeyLayout.HeavyDuplicates))]
    [InlineData(PartitionStrategy.Regular, 8, nameof(KeyLayout.Uniform))]
    [InlineData(PartitionStrategy.Regular, 128, nameof(KeyLayout.Uniform))]
    [InlineData(PartitionStrategy.Regular, 16, nameof(KeyLayout.BucketSorted))]
    public async Task Real_actors_reach_the_balance_in_one_round_that_virtual_shards_predict(
        PartitionStrategy strategy, double samplesPerPart, string layout)
    {
        var (real, predicted) = await BothAsync(new() { Strategy = strategy, SamplesPerPart = samplesPerPart }, layout);

        static double Excess(Outcome outcome) => outcome.Trials.Average(trial => trial.LargestPart) - outcome.Experiment.KeysPerPart;
        Assert.Equal(Excess(predicted), Excess(real), Excess(predicted) * 0.25);
    }

    [Theory]
    [InlineData(nameof(KeyLayout.LowerBound))]
    [InlineData(nameof(KeyLayout.Staggered))]
    [InlineData(nameof(KeyLayout.HeavyDuplicates))]
    public async Task Regular_samples_of_a_layout_with_known_ranks_agree_in_every_trial(string layout)
    {
        var (real, predicted) = await BothAsync(new() { Strategy = PartitionStrategy.Regular, SamplesPerPart = 5 }, layout);

        Assert.Equal(
            predicted.Trials.Take(real.Trials.Count).Select(trial => trial.LargestPart), real.Trials.Select(trial => trial.LargestPart));
    }

    private async Task<(Outcome Real, Outcome Predicted)> BothAsync(PartitionOptions options, string layout)
    {
        var experiment = new Experiment(32, options) { KeysPerPart = 512, Trials = 15, Layout = Enum.Parse<KeyLayout>(layout) };
        return (await ActorSimulator.RunAsync(Sys, experiment), Simulator.Run(experiment with { Trials = 101 }));
    }
}
