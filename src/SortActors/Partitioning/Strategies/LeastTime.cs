namespace HistoSort.Partitioning.Strategies;

/// <summary>
/// Chooses each round's budget for the least time to the end. An interval spans two gaps between samples, so s more samples
/// in it shrink it by 1 + s/2. Of the ways to spread the remaining shrinkage evenly over r rounds, the cheapest is taken.
/// </summary>
internal sealed class LeastTime(SearchCosts costs) : IPartitioner
{
    // Rough costs in microseconds. Only their ratios matter, and the optimum is flat.
    private const double LocalRound = 300;

    // On a cluster a round goes down the tree and up again twice, and each time waits for the slowest node.
    private const double RemoteRound = 40_000;
    private const double SampleAtCoordinator = 1;
    private const double IntervalAtCoordinator = 1;
    private const double SampleInRun = 0.05;

    // Reaching an interval in a run misses the cache or reads the disk. Its samples then find it at hand.
    private const double IntervalInRun = 0.2;
    private const double IntervalInSpilledRun = 2;

    /// <summary>An interval with fewer records than this in a run has its samples close together.</summary>
    private const double RecordsAtHand = 1000;

    /// <summary>Up to here a second round saves too little to count.</summary>
    private const int TinyInput = 256;

    public Spread Spread => Spread.ByRecord;

    public double Budget(SearchState state)
    {
        if (state.Records <= TinyInput)
        {
            return state.Records;
        }

        // At this rate a sample hits every open window, 19 times in 20.
        var window = Math.Max(1, state.Epsilon * state.Records / state.Parts);
        var toFinish = Math.Min(1, (Math.Log(state.Open) + 3) / window) * state.OpenRecords;

        // Only the runs that have records in an interval do any work for it.
        var records = (double)state.OpenRecords / state.Open;
        var runs = Math.Min(costs.Runs, records) / Math.Max(1, costs.Processors);

        // Samples that lie far apart in a run each have to be reached.
        var reach = costs.Spilled ? IntervalInSpilledRun : IntervalInRun;
        var sample = SampleAtCoordinator + (runs * (SampleInRun + (reach * Math.Min(1, records / costs.Runs / RecordsAtHand))));
        var round = (costs.Remote ? RemoteRound : LocalRound) + (state.Open * (IntervalAtCoordinator + (runs * reach)));
        var shrinkage = 1 + (toFinish / state.Open / 2);

        var (budget, time) = (toFinish, round + (toFinish * sample));
        for (var rounds = 2; ; rounds++)
        {
            var each = 2 * (Math.Pow(shrinkage, 1.0 / rounds) - 1) * state.Open;
            var total = rounds * (round + (each * sample));
            if (total >= time)
            {
                return budget;
            }

            (budget, time) = (each, total);
        }
    }
}
