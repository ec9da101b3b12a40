using HistoSort.Partitioning;

namespace HistoSort.Tests.Partitioning;

public class BalanceTests
{
    private static readonly int[] Percents = [0, 0, 2, 10, 50, 100, 250, 100_000];

    public static TheoryData<PartitionStrategy, int> Promising => Strategies(promising: true);

    public static TheoryData<PartitionStrategy, int> OneRound => Strategies(promising: false);

    [Theory]
    [MemberData(nameof(Promising))]
    public void Every_splitter_lies_in_its_window_and_no_part_passes_the_limit(PartitionStrategy strategy, int levels)
    {
        foreach (var (random, count, parts, options) in Cases(strategy, levels))
        {
            var percent = Percents[random.Next(Percents.Length)];
            var ranks = new RankedRecords(count, random).Split(parts, options with { Epsilon = percent / 100.0 }).Splitters.Select(
                s => s.Rank.Records).ToArray();

            Assert.Equal(parts - 1, ranks.Length);
            for (long j = 1; j < parts; j++)
            {
                Assert.InRange(ranks[j - 1], j * count / parts, ((100 * j) + percent) * count / (100L * parts));
            }

            var limit = (((100L + percent) * count) + (100L * parts) - 1) / (100L * parts);
            Assert.InRange(RankedRecords.Sizes(ranks, count).Max(), 0, limit);
            Assert.Equal(Math.Min(limit, count), SplitterSearch.PartLimit(count, parts, percent / 100.0));
        }
    }

    [Theory]
    [MemberData(nameof(Promising))]
    public void Exact_bytes_split_at_the_nearest_boundary_whatever_was_sampled(PartitionStrategy strategy, int levels)
    {
        foreach (var (random, count, parts, options) in Cases(strategy, levels))
        {
            var records = new RankedRecords(SkewedSizes(count, random, smallest: 0), random);
            var places = records.Boundaries;
            var expected = Enumerable.Range(1, parts - 1).Select(j =>
            {
                var target = j * places[^1] / parts;
                var above = Array.FindIndex(places, place => place >= target);
                return above > 0 && target - places[above - 1] <= places[above] - target ? above - 1L : above;
            });

            Assert.Equal(expected, records.Split(parts, options with { Balance = Balance.Bytes }).Splitters.Select(s => s.Rank.Records));
        }
    }

    [Theory]
    [MemberData(nameof(Promising))]
    public void Bytes_within_epsilon_pass_the_limit_by_one_record_at_most(PartitionStrategy strategy, int levels)
    {
        foreach (var (random, count, parts, options) in Cases(strategy, levels))
        {
            var sizes = SkewedSizes(count, random, smallest: 1);
            var epsilon = Percents[random.Next(Percents.Length)] / 100.0;
            var splitters =
                new RankedRecords(sizes, random).Split(parts, options with { Balance = Balance.Bytes, Epsilon = epsilon }).Splitters;

            var largest = RankedRecords.Sizes(splitters.Select(s => s.Rank.Bytes), sizes.Sum()).Max();
            Assert.InRange(largest, 0, SplitterSearch.PartLimit(sizes.Sum(), parts, epsilon) + sizes.DefaultIfEmpty().Max());
        }
    }

    [Theory]
    [MemberData(nameof(OneRound))]
    public void A_one_round_strategy_takes_one_round_a_level_however_few_its_samples(PartitionStrategy strategy, int levels)
    {
        foreach (var (random, count, parts, options) in Cases(strategy, levels))
        {
            var search = new RankedRecords(SkewedSizes(count, random, smallest: 0), random)
                .Split(parts, options with { SamplesPerPart = 0.1 + random.Next(3), Balance = (Balance)random.Next(2) });

            Assert.Equal(parts - 1, search.Splitters.Count);
            Assert.InRange(search.Rounds.Count, 0, levels);
        }
    }

    [Theory]
    [MemberData(nameof(OneRound))]
    public void A_one_round_strategy_that_sees_every_record_is_even(PartitionStrategy strategy, int levels)
    {
        foreach (var (random, count, parts, options) in Cases(strategy, levels))
        {
            var splitters = new RankedRecords(count, random).Split(parts, options with { SamplesPerPart = null }).Splitters;

            var sizes = RankedRecords.Sizes(splitters.Select(s => s.Rank.Records), count);
            Assert.InRange(sizes.Max() - sizes.Min(), 0, 1);
        }
    }

    [Theory]
    [MemberData(nameof(OneRound))]
    public void A_one_round_strategy_meets_a_loose_epsilon_with_its_own_budget(PartitionStrategy strategy, int levels)
    {
        var search = new RankedRecords(100_000, new Random(1)).Split(
            20, new PartitionOptions { Strategy = strategy, Levels = levels, Epsilon = 0.5 });

        Assert.InRange(RankedRecords.Sizes(search.Splitters.Select(s => s.Rank.Records), 100_000).Max(), 5001, 7500);
        Assert.InRange(search.Rounds.Sum(round => round.Samples), 20, 20_000);
    }

    [Fact]
    public void Ams_finds_the_smallest_largest_part_that_its_samples_allow()
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            var parts = random.Next(2, 6);
            var samples = Enumerable.Range(0, 12).Select(_ => random.Next(1000)).Take(random.Next(13)).Distinct().Order().ToArray();
            var search = SplitterSearch.ForParts<int>(
                new Rank(1000, 0), parts, new PartitionOptions { Strategy = PartitionStrategy.Ams }, RankedRecords.Costs);
            search.Narrow(samples, Array.ConvertAll(samples, key => new Rank(key, 0)));

            int Best(int from, int left) =>
                left == 1 ? 1000 - from : samples.Append(1000).Where(to => to >= from).Min(to => Math.Max(to - from, Best(to, left - 1)));
            Assert.Equal(Best(0, parts), RankedRecords.Sizes(search.Splitters.Select(s => s.Rank.Records), 1000).Max());
        }
    }

    [Fact]
    public void Every_rank_gets_a_key_within_the_tolerance_under_any_strategy()
    {
        foreach (var (random, count, wanted, options) in Enum.GetValues<PartitionStrategy>()
            .SelectMany(strategy => Cases(strategy, 2)).Where(c => c.Count > 0))
        {
            var records = new RankedRecords(count, random);
            long[] ranks =
                [.. Enumerable.Range(0, wanted - 1).Select(_ => Math.Clamp(random.NextInt64(-2, count + 2), 0, count - 1)).Order()];
            var tolerance = new[] { 0, 0, 1, 40, long.MaxValue }[random.Next(5)];

            var found = records.Finish(
                SplitterSearch.ForRanks<int>(records.Total, ranks, tolerance, options, RankedRecords.Costs), options.Seed).Splitters;

            Assert.Equal(ranks.Length, found.Count);
            Assert.All(ranks.Zip(found), pair => Assert.True(pair.Second.HasKey && Math.Abs(pair.Second.Key - pair.First) <= tolerance));
        }
    }

    private static TheoryData<PartitionStrategy, int> Strategies(bool promising)
    {
        var data = new TheoryData<PartitionStrategy, int>();
        foreach (var strategy in Enum.GetValues<PartitionStrategy>()
            .Where(strategy => SplitterSearch.PromisesBalance(strategy) == promising))
        {
            data.Add(strategy, 1);
            data.Add(strategy, 2);
        }

        return data;
    }

    /// <summary>Every count and number of parts up to 8, then larger ones at random.</summary>
    private static IEnumerable<(Random Random, int Count, int Parts, PartitionOptions Options)> Cases(
        PartitionStrategy strategy, int levels)
    {
        for (var seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var (count, parts) = seed < 72 ? (seed / 8, (seed % 8) + 1) : (random.Next(seed % 2 == 0 ? 60 : 3000), random.Next(1, 70));
            yield return (
                random,
                count,
                parts,
                new PartitionOptions { Strategy = strategy, Levels = levels, Seed = seed, SamplesPerPart = seed % 5 == 0 ? 0.3 : null });
        }
    }

    /// <summary>Mostly small, with a few records larger than a whole part. The first is never empty.</summary>
    private static int[] SkewedSizes(int count, Random random, int smallest) =>
        [.. Enumerable.Range(0, count).Select(i => random.Next(200) == 0 ? random.Next(1, 5000) : random.Next(i == 0 ? 1 : smallest, 6))];
}
