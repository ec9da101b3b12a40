using HistoSort.Partitioning;

namespace HistoSort.Tests.Partitioning;

public class SamplerTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Every_record_has_its_intervals_rate_wherever_it_lies(bool regular)
    {
        const int Runs = 20_000;
        (int Count, double Rate)[] intervals = [(3, 0.1), (0, 0.5), (1, 0.7), (2, 1), (4, 0.02), (5, 0.4)];
        var hits = Array.ConvertAll(intervals, interval => new int[interval.Count]);
        for (var run = 0; run < Runs; run++)
        {
            var sampler = new Sampler(1, 0, run);
            for (var i = 0; i < intervals.Length; i++)
            {
                Take(sampler, intervals[i].Count, intervals[i].Rate, regular).ForEach(offset => hits[i][offset]++);
            }
        }

        Assert.All(
            intervals.Zip(hits), pair => Assert.All(pair.Second, count => Assert.Equal(pair.First.Rate, (double)count / Runs, 0.015)));
    }

    [Fact]
    public void Regular_samples_are_evenly_spaced()
    {
        var picked = Take(new Sampler(1, 0, 0), 10_000, 1 / 12.5, regular: true);

        Assert.Equal(800, picked.Count);
        Assert.All(picked.Zip(picked.Skip(1)), pair => Assert.InRange(pair.Second - pair.First, 12, 13));
    }

    [Fact]
    public void The_seed_the_round_and_the_run_each_change_the_samples_and_nothing_else_does()
    {
        static List<int> Picks(long seed, int round, long stream) =>
            Take(new Sampler(seed, round, stream), int.MaxValue, 1e-8, regular: false);

        Assert.Equal(Picks(1, 2, 3), Picks(1, 2, 3));
        Assert.All(
            [Picks(2, 2, 3), Picks(1, 3, 3), Picks(1, 2, 4), Picks(1, 3, 2)], other => Assert.Empty(other.Intersect(Picks(1, 2, 3))));
    }

    private static List<int> Take(Sampler sampler, int count, double rate, bool regular)
    {
        var picked = new List<int>();
        sampler.Take(count, rate, regular, picked);
        return picked;
    }
}
