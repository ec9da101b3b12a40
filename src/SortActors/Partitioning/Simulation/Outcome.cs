namespace HistoSort.Partitioning.Simulation;

/// <summary>One search from start to end.</summary>
/// <param name="Rounds">Its rounds.</param>
/// <param name="LargestPart">The keys in the largest part.</param>
internal sealed record Trial(IReadOnlyList<RoundReport> Rounds, long LargestPart)
{
    public static Trial Of<TKey>(IReadOnlyList<RoundReport> rounds, IEnumerable<Bound<TKey>> splitters, long keys)
    {
        long largest = 0, previous = 0;
        foreach (var splitter in splitters)
        {
            largest = Math.Max(largest, splitter.Rank.Records - previous);
            previous = splitter.Rank.Records;
        }

        // The intervals are for drawing, and would add up over many trials.
        return new Trial([.. rounds.Select(round => round with { Intervals = [] })], Math.Max(largest, keys - previous));
    }
}

/// <summary>What an experiment's trials add up to.</summary>
internal sealed record Outcome(Experiment Experiment, IReadOnlyList<Trial> Trials)
{
    /// <summary>The trial with the median number of rounds; the upper of the two middle ones.</summary>
    public Trial Median => Trials.OrderBy(trial => trial.Rounds.Count).ElementAt(Trials.Count / 2);

    public int MedianRounds => Median.Rounds.Count;

    public int MaxRounds => Trials.Max(trial => trial.Rounds.Count);

    /// <summary>The mean of a trial's samples over all its rounds, divided by p.</summary>
    public double SamplesPerPart => Trials.Average(trial => trial.Rounds.Sum(round => round.Samples)) / Experiment.Parts;

    /// <summary>The largest part of any trial over the mean part, less one.</summary>
    public double WorstImbalance => (double)(Trials.Max(trial => trial.LargestPart) - Experiment.KeysPerPart) / Experiment.KeysPerPart;

    /// <summary>Trials with a part over ⌈(1+ε)N/p⌉.</summary>
    public int MissedTrials =>
        Trials.Count(trial =>
            trial.LargestPart > SplitterSearch.PartLimit(Experiment.Keys, Experiment.Parts, Experiment.Partition.Epsilon));
}
