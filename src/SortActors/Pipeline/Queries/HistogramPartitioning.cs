using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>
/// Algorithm 1 of Yang, Harsh and Solomonik (SPAA 2023). Each splitter that is not yet determined lies in an open interval between two
/// earlier samples. A round samples inside those intervals, sums the samples' ranks over all shards, and narrows the intervals.
/// </summary>
/// <param name="search">The paper's bounds L and U, and its set W of undetermined splitters.</param>
/// <param name="keys">Orders the samples.</param>
/// <param name="seed">Seeds the sampling.</param>
/// <param name="progress">Told how many splitters are determined.</param>
internal sealed class HistogramPartitioning(
    ISplitterSearch<Sample> search, IKeyOrder keys, long seed, IProgress<SortProgress>? progress = null) : ShardQuery
{
    protected override IEnumerable<Question> Questions()
    {
        var wanted = search.Open;
        for (var round = 0; !search.IsDone; round++)
        {
            progress?.Report(new SortProgress(SortPhase.Partition, wanted - search.Open, wanted));

            // Set the sampling ratio, and have every processor sample its keys inside the open intervals.
            var plan = search.Plan();
            yield return new DrawSamples(seed, round, plan);

            // Sort the gathered samples.
            var drawn = Last.Samples.ToArray();
            Sort(drawn, Compare);
            var samples = Array.ConvertAll(drawn, one => one.Sample);

            // Have every processor compute its local histogram of them. The answer is the sum: each sample's global rank.
            if (samples.Length > 0)
            {
                yield return new RankProbes(samples, GroupByInterval(drawn, plan));
            }

            // Update the bounds, and take the splitters that are now within epsilon out of W.
            search.Narrow(samples, samples.Length > 0 ? Last.Ranks : []);
        }
    }

    private static ProbeGroup[] GroupByInterval(Drawn[] drawn, SamplePlan<Sample> plan)
    {
        var groups = new List<ProbeGroup>();
        for (int first = 0, end = 1; end <= drawn.Length; end++)
        {
            if (end == drawn.Length || drawn[end].Slot != drawn[first].Slot)
            {
                var interval = plan.Intervals[drawn[first].Slot];
                groups.Add(new ProbeGroup(interval.Lower.Rank.Records, interval.Upper.Rank.Records, end - first));
                first = end;
            }
        }

        return [.. groups];
    }

    /// <summary>The paper assumes distinct keys. Equal ones are made so by their run and their index in it.</summary>
    private int Compare(Drawn a, Drawn b)
    {
        if (a.Slot != b.Slot)
        {
            return a.Slot - b.Slot;
        }

        var (x, y) = (a.Sample, b.Sample);
        if (x.Run == y.Run)
        {
            return x.Index - y.Index;
        }

        var order = keys.Compare(x.Key, y.Key);
        return order != 0 ? order : x.Run.Order.CompareTo(y.Run.Order);
    }
}
