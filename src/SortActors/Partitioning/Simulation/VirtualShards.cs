using System.Runtime.InteropServices;

namespace HistoSort.Partitioning.Simulation;

/// <summary>The key of a simulated sample.</summary>
internal readonly struct NoKey;

/// <summary>Answers a round with the ranks of its samples, in buffers that the next round reuses.</summary>
internal sealed class VirtualShards
{
    private readonly List<Rank> _ranks = [];
    private NoKey[] _keys = [];

    public ReadOnlySpan<Rank> Sample(SamplePlan<NoKey> plan, ShardLayout layout, long seed, int round)
    {
        // Room for any likely round, since doubling a list this large would pass the memory limit.
        var expected = plan.Intervals.Sum(interval => interval.Rate * (interval.Upper.Rank.Records - First(interval)));
        _ranks.Clear();
        if (_ranks.Capacity < expected + (6 * Math.Sqrt(expected)))
        {
            _ranks.Capacity = (int)(expected + (12 * Math.Sqrt(expected)));
        }

        if (plan.Regular)
        {
            TakeRegular(plan.Intervals, RegularSamples.Ranks(layout, plan.Intervals[0].Rate, seed, round));
        }
        else
        {
            TakeRandom(plan.Intervals, new Sampler(seed, round, 0));
        }

        return CollectionsMarshal.AsSpan(_ranks);
    }

    public ReadOnlySpan<NoKey> Keys(int count)
    {
        if (_keys.Length < count)
        {
            _keys = new NoKey[_ranks.Capacity];
        }

        return _keys.AsSpan(0, count);
    }

    private static long First(OpenInterval<NoKey> interval) => interval.Lower.Rank.Records + (interval.Lower.HasKey ? 1 : 0);

    /// <summary>Each key is taken or left by itself, so it makes no difference which shard holds it.</summary>
    private void TakeRandom(IReadOnlyList<OpenInterval<NoKey>> intervals, Sampler sampler)
    {
        foreach (var interval in intervals)
        {
            var end = interval.Upper.Rank.Records;
            for (var rank = sampler.Next(First(interval), end, interval.Rate, regular: false);
                rank < end;
                rank = sampler.Next(rank + 1, end, interval.Rate, regular: false))
            {
                _ranks.Add(new Rank(rank, 0));
            }
        }
    }

    private void TakeRegular(IReadOnlyList<OpenInterval<NoKey>> intervals, ReadOnlySpan<long> ranks)
    {
        var next = 0;
        foreach (var interval in intervals)
        {
            for (; next < ranks.Length && ranks[next] < interval.Upper.Rank.Records; next++)
            {
                if (ranks[next] >= First(interval))
                {
                    _ranks.Add(new Rank(ranks[next], 0));
                }
            }
        }
    }
}
