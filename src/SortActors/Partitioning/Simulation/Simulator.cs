using System.Globalization;

namespace HistoSort.Partitioning.Simulation;

/// <summary>
/// Drives the production search over shards that hold no keys. The search never compares keys, so ranks are all it needs.
/// </summary>
internal static class Simulator
{
    /// <summary>64 samples for each of 2²⁰ parts, which take 1.1 GB.</summary>
    private const long MostRandomSamples = 1 << 26;

    /// <summary>These have to be sorted, which takes twice the memory and ten times the time.</summary>
    private const long MostRegularSamples = 1 << 25;

    /// <exception cref="SortException">The experiment is out of range.</exception>
    public static Outcome Run(Experiment experiment, CancellationToken cancellation = default)
    {
        experiment.Validate();
        var most = experiment.Partition.Strategy == PartitionStrategy.Regular ? MostRegularSamples : MostRandomSamples;
        if (experiment.Keys > most && experiment.Partition.SamplesPerPart * experiment.Parts > most)
        {
            throw new SortException(string.Create(
                CultureInfo.InvariantCulture,
                $"a simulated round holds at most {most:N0} samples: ask for at most {most / experiment.Parts:N0} samples per part"));
        }

        var shards = new VirtualShards();
        var trials = new Trial[experiment.Trials];
        for (var i = 0; i < trials.Length; i++)
        {
            var (layout, options) = experiment.Prepare(i);
            var costs = new SearchCosts(layout.Shards, experiment.Parts, Spilled: false, Remote: false, most);
            var search = SplitterSearch.ForParts<NoKey>(new Rank(layout.Total, 0), experiment.Parts, options, costs);
            while (!search.IsDone)
            {
                cancellation.ThrowIfCancellationRequested();
                var ranks = shards.Sample(search.Plan(), layout, options.Seed, search.Rounds.Count);
                search.Narrow(shards.Keys(ranks.Length), ranks);
            }

            trials[i] = Trial.Of(search.Rounds, search.Splitters, layout.Total);
        }

        return new Outcome(experiment, trials);
    }
}
