using HistoSort.Partitioning;

namespace HistoSort.Tests.Partitioning;

public class SearchTests
{
    private static readonly PartitionOptions Hss = new() { Strategy = PartitionStrategy.Hss };

    public static TheoryData<int, PartitionOptions, string> BadOptions => new()
    {
        { 0, new(), "parts" },
        { 2, new() { Epsilon = -0.1 }, "epsilon" },
        { 2, new() { Epsilon = double.NaN }, "epsilon" },
        { 2, new() { Epsilon = double.PositiveInfinity }, "epsilon" },
        { 2, new() { Levels = 3 }, "levels" },
        { 2, new() { SamplesPerPart = 0 }, "samples per part" },
        { 2, new() { SamplesPerPart = double.NaN }, "samples per part" },
        { 2, new() { Strategy = (PartitionStrategy)7 }, "strategy" },
        { 2, new() { Balance = (Balance)2 }, "balance" },
    };

    [Theory]
    [MemberData(nameof(BadOptions))]
    public void A_bad_option_is_refused_by_name(int parts, PartitionOptions options, string name) =>
        Assert.Contains(name, Assert.Throws<SortException>(() => Start(100, parts, options)).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData(0)]
    [InlineData(0.3)]
    [InlineData(1e300)]
    [InlineData(1e-300)]
    public void Windows_do_not_overflow_at_the_largest_count(double epsilon)
    {
        var targets = new PartTargets(new Rank(long.MaxValue, 0), 1000, new PartitionOptions { Epsilon = epsilon });
        var tenths = (int)Math.Min(epsilon * 10, 10_000);
        for (var j = 1; j < 1000; j++)
        {
            var low = (long)((Int128)j * long.MaxValue / 1000);
            Assert.Equal(
                new Window(low, low, (long)Int128.Min(long.MaxValue, (Int128)((10 * j) + tenths) * long.MaxValue / 10_000)),
                targets[j - 1]);
        }
    }

    [Fact]
    public void A_tiny_input_takes_one_round_and_an_empty_one_none()
    {
        Assert.Single(new RankedRecords(250, new Random(1)).Split(7, new()).Rounds);
        Assert.True(Start(0, 7, new()).IsDone);
        Assert.True(Start(1000, 1, new()).IsDone);
    }

    [Fact]
    public void Records_without_a_size_are_balanced_by_count()
    {
        var search = new RankedRecords(new int[90], new Random(1)).Split(3, new() { Balance = Balance.Bytes });

        Assert.Equal([30, 60], search.Splitters.Select(s => s.Key));
    }

    [Fact]
    public void Auto_spends_samples_to_save_slow_rounds_and_rounds_to_save_disk_reads()
    {
        static double Rate(bool spilled, bool remote) =>
            SplitterSearch.ForParts<int>(new Rank(1_000_000_000, 0), 8, new(), new SearchCosts(100, 2, spilled, remote, 1 << 20))
                .Plan().Intervals[0].Rate;

        Assert.True(Rate(spilled: false, remote: true) > 2 * Rate(spilled: false, remote: false));
        Assert.True(Rate(spilled: false, remote: true) > 2 * Rate(spilled: true, remote: true));
    }

    [Fact]
    public void No_strategy_takes_many_more_samples_than_fit()
    {
        var records = new RankedRecords(20_000, new Random(1));
        foreach (var strategy in Enum.GetValues<PartitionStrategy>())
        {
            var search = records.Split(200, new() { Strategy = strategy }, RankedRecords.Costs with { MaxSamples = 100 });

            Assert.InRange(search.Rounds.Max(round => round.Samples), 50, 150);
        }
    }

    [Fact]
    public void HykSort_expects_the_same_samples_from_a_short_interval_as_from_a_long_one()
    {
        var search = Start(100_000, 4, new() { Strategy = PartitionStrategy.HykSort });
        Narrow(search, 24_000, 26_000);

        Assert.Equal([10, 10], search.Plan().Intervals.Select(i => Math.Round(i.Rate * (i.Upper.Rank.Records - i.Lower.Rank.Records - 1))));
    }

    [Fact]
    public void Two_levels_settle_the_groups_first_and_then_search_inside_each()
    {
        var search = Start(900, 9, Hss with { Levels = 2 });
        Narrow(search, 100, 300, 600);

        Assert.Equal(6, search.Open);
        Assert.Equal([(0, 300), (300, 600), (600, 900)], search.Plan().Intervals.Select(i => (i.Lower.Rank.Records, i.Upper.Rank.Records)));
    }

    [Fact]
    public void A_round_reports_what_it_left_open_and_its_plan_can_be_repeated()
    {
        var search = Start(1000, 4, Hss);
        Assert.Same(search.Plan(), search.Plan());
        Narrow(search, 200, 260, 500);

        var round = Assert.Single(search.Rounds);
        Assert.Equal((3, 2, 59 + 499), (round.Samples, round.Open, round.OpenRecords));
        Assert.Equal([(200, 260), (500, 1000)], round.Intervals);
    }

    [Theory]
    [InlineData(220, 220)]
    [InlineData(230, 220)]
    [InlineData(200)]
    [InlineData(260)]
    [InlineData(300)]
    [InlineData(1000)]
    [InlineData(-1)]
    public void Ranks_that_repeat_descend_or_leave_their_interval_are_a_contradiction(params int[] ranks)
    {
        var search = Start(1000, 4, Hss);
        Narrow(search, 200, 260, 500);

        Assert.Contains("comparer", Assert.Throws<SortException>(() => Narrow(search, ranks)).Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Rounds_that_barely_advance_come_to_an_end(int samples)
    {
        var search = Start(int.MaxValue, 2, new());

        Assert.Throws<SortException>(() =>
        {
            for (var round = 0; round < 5000; round++)
            {
                Narrow(search, [.. Enumerable.Repeat(round, samples)]);
            }
        });
    }

    private static ISplitterSearch<int> Start(long count, int parts, PartitionOptions options) =>
        SplitterSearch.ForParts<int>(new Rank(count, 0), parts, options, RankedRecords.Costs);

    private static void Narrow(ISplitterSearch<int> search, params int[] ranks) =>
        search.Narrow(ranks, Array.ConvertAll(ranks, rank => new Rank(rank, 0)));
}
