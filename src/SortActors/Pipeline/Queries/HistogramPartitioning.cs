using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Queries;

/// <summary>Histogram Partitioning: sample inside the open intervals, sum the samples' local ranks, narrow the bounds, and again.</summary>
internal sealed class HistogramPartitioning(
    ISplitterSearch<Sample> search, IKeyOrder keys, long seed, IProgress<SortProgress>? progress = null) : ShardQuery
{
    protected override IEnumerable<Question> Steps()
    {
        var wanted = search.Open;
        for (var round = 0; !search.IsDone; round++)
        {
            progress?.Report(new SortProgress(SortPhase.Partition, wanted - search.Open, wanted));
            var plan = search.Plan();
            yield return new DrawSamples(seed, round, plan);

            var drawn = Last.Samples.ToArray();
            if (drawn.Length == 0)
            {
                search.Narrow([], []);
                continue;
            }

            Sort(drawn, Compare);
            var samples = Array.ConvertAll(drawn, one => one.Sample);
            yield return new RankProbes(samples, Groups(drawn, plan));

            search.Narrow(samples, Last.Ranks);
        }
    }

    private static ProbeGroup[] Groups(Drawn[] drawn, SamplePlan<Sample> plan)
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
