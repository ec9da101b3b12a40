using HistoSort.Partitioning;

namespace HistoSort.Tests.Partitioning;

/// <summary>A plain driver for the search: record i has key i and a size, and lies in a random run.</summary>
internal sealed class RankedRecords
{
    public static readonly SearchCosts Costs = new(4, 2, Spilled: false, Remote: false, 1 << 20);

    private readonly int[][] _runs;

    public RankedRecords(IReadOnlyList<int> sizes, Random random)
    {
        var runs = random.Next(1, 6);
        _runs = [.. Enumerable.Range(0, sizes.Count).GroupBy(_ => random.Next(runs)).Select(run => run.ToArray())];
        Boundaries = new long[sizes.Count + 1];
        for (var i = 0; i < sizes.Count; i++)
        {
            Boundaries[i + 1] = Boundaries[i] + sizes[i];
        }
    }

    public RankedRecords(int count, Random random)
        : this(Enumerable.Repeat(1, count).ToArray(), random)
    {
    }

    /// <summary>The bytes before each record, and last the bytes of all.</summary>
    public long[] Boundaries { get; }

    public Rank Total => new(Boundaries.Length - 1, Boundaries[^1]);

    public static long[] Sizes(IEnumerable<long> places, long total) =>
        [.. places.Append(total).Zip(places.Prepend(0), (to, from) => to - from)];

    public ISplitterSearch<int> Split(int parts, PartitionOptions options, SearchCosts? costs = null) =>
        Finish(SplitterSearch.ForParts<int>(Total, parts, options, costs ?? Costs), options.Seed);

    /// <summary>Runs a search to its end, and checks what must hold for any search.</summary>
    public ISplitterSearch<int> Finish(ISplitterSearch<int> search, long seed)
    {
        while (!search.IsDone)
        {
            var plan = search.Plan();
            var samples = _runs.SelectMany((run, number) => Sample(run, plan, new Sampler(seed, search.Rounds.Count, number)))
                .Order().ToArray();
            search.Narrow(samples, Array.ConvertAll(samples, key => new Rank(key, Boundaries[key])));
        }

        var previous = 0L;
        foreach (var (hasKey, key, rank) in search.Splitters)
        {
            Assert.True(hasKey ? key == rank.Records : rank == default || rank == Total);
            Assert.True(rank.Records >= previous && rank.Bytes == Boundaries[rank.Records]);
            previous = rank.Records;
        }

        return search;
    }

    private static IEnumerable<int> Sample(int[] run, SamplePlan<int> plan, Sampler sampler)
    {
        int Before(int key) => Array.BinarySearch(run, key) is var found && found < 0 ? ~found : found;
        foreach (var (lower, upper, rate) in plan.Intervals)
        {
            var from = lower.HasKey ? Before(lower.Key + 1) : 0;
            var picked = new List<int>();
            sampler.Take((upper.HasKey ? Before(upper.Key) : run.Length) - from, rate, plan.Regular, picked);
            foreach (var offset in picked)
            {
                yield return run[from + offset];
            }
        }
    }
}
