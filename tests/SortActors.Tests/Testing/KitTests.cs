using HistoSort.Tests.Library;
using Xunit.Abstractions;
using Xunit.Sdk;

namespace HistoSort.Tests.Testing;

/// <summary>Jobs of objects under each of the test kit's faults, and the kit's own checks.</summary>
public sealed class KitTests(ITestOutputHelper output) : SortTestKit(output, Config, seed: 7)
{
    // A job must learn of a dead node from the cluster, and not by waiting.
    private const string Config = "akka.loglevel = OFF, histosort.node-timeout = 1h";

    private static readonly Row[] s_rows = Row.Random(6000, 40);

    public static TheoryData<SortPhase> Phases => [SortPhase.Run, SortPhase.Partition, SortPhase.Exchange, SortPhase.Merge];

    [Theory, MemberData(nameof(Phases))]
    public async Task A_job_in_one_process_survives_a_processor_killed_in_any_phase(SortPhase phase)
    {
        Faults.KillProcessor(phase);
        await using var shards = await Sorter.LoadAsync(SortInput.From(s_rows, Row.ByKey) with { Parallelism = 2, SplitSize = 500 });

        AssertParts(s_rows, await shards.ToPartsAsync(5), Row.ByKey);
        Assert.True(shards.Report.RecoveredSplits > 0);
    }

    [Fact]
    public async Task A_job_on_a_cluster_survives_a_processor_killed_in_any_phase()
    {
        var cluster = await StartClusterAsync(2);
        foreach (var phase in Phases)
        {
            Faults.KillProcessor(phase);
            AssertParts(s_rows, (await cluster.SortIntoPartsAsync(s_rows, 5, Row.ByKey, Row.Codec, copies: 1)).Parts, Row.ByKey);
        }
    }

    [Theory, MemberData(nameof(Phases))]
    public async Task A_job_survives_a_node_killed_in_any_phase(SortPhase phase)
    {
        var cluster = await StartClusterAsync(3);
        Faults.KillNode(phase);

        var (parts, report) = await cluster.SortIntoPartsAsync(s_rows, 6, Row.ByKey);

        AssertParts(s_rows, parts, Row.ByKey);
        Assert.Equal(Row.Sorted(s_rows), parts.SelectMany(part => part));
        Assert.Equal((2, true), (cluster.Living.Count, report.RecoveredSplits > 0));
    }

    [Fact]
    public async Task A_job_survives_messages_that_are_dropped_delayed_and_doubled()
    {
        var cluster = await StartClusterAsync(2);
        Faults.DropMessages(0.02);
        Faults.DelayMessages(0.2, TimeSpan.FromMilliseconds(30));
        Faults.DuplicateMessages(0.2);

        AssertParts(s_rows, (await cluster.SortIntoPartsAsync(s_rows, 4, Row.ByKey, Row.Codec)).Parts, Row.ByKey);
        Assert.True(Faults is { Dropped: > 0, Delayed: > 0, Duplicated: > 0 });
    }

    [Fact]
    public async Task A_job_that_loses_the_only_copy_fails_with_the_seed_and_the_next_job_runs_on_the_rest()
    {
        var cluster = await StartClusterAsync(3);
        await cluster.LeaveAsync(0);
        Faults.KillNode(SortPhase.Partition);

        var error = await Assert.ThrowsAsync<SortException>(() => cluster.SortIntoPartsAsync(s_rows, 4, Row.ByKey, Row.Codec, copies: 1));
        var (parts, report) = await cluster.SortIntoPartsAsync(s_rows, 4, Row.ByKey, Row.Codec);

        Assert.Matches("shard-0001.*HISTOSORT_SEED=7", error.Message);
        AssertParts(s_rows, parts, Row.ByKey);
        Assert.Equal([1], cluster.Living);
        Assert.Equal(1, report.Nodes);
    }

    [Fact]
    public void Each_kind_of_wrong_result_fails_with_the_seed()
    {
        Row a = new(0, 1, "a"), b = new(1, 1, "b"), c = new(2, 2, "c"), d = new(3, 3, "d");
        AssertParts([a, b, c, d], [[b, a with { }], [c, d]], Row.ByKey);
        AssertParts([a, b, c, d], [[a, b, c], [d]], Row.ByKey, epsilon: 0.5);

        Fails("not sorted: record 0 of part 1", [[a, c], [b, d]]);
        Fails("not balanced: they hold from 1 to 3", [[a, b, c], [d]]);
        Fails("Text = b } is missing", [[a], [c, d]]);
        Fails("Text = b } is missing", [[a, a], [c, d]]);
        Fails("Text = d } is missing or changed", [[a, b], [c, d with { Text = "e" }]]);
        Fails("Text = c } is one too many", [[a, b, c], [c, d]]);
        Fails("Text = d } is one too many", [[a, b, c], [d, d]]);

        Faults.DropMessages(0.5);
        Fails("No message was dropped", [[a, b], [c, d]]);
        Faults.KillNode(SortPhase.Merge);
        Fails("reached the phase Merge", [[a, b], [c, d]]);
        Assert.Throws<ArgumentException>(() => Faults.KillProcessor(SortPhase.Commit));
        Assert.Throws<ArgumentOutOfRangeException>(() => Faults.DropMessages(5));

        void Fails(string why, Row[][] parts)
        {
            var message = Assert.Throws<XunitException>(() => AssertParts([a, b, c, d], parts, Row.ByKey)).Message;
            Assert.Contains(why, message);
            Assert.Contains("HISTOSORT_SEED=7", message);
        }
    }

    [Fact]
    public void A_seed_decides_which_messages_are_dropped()
    {
        Assert.Equal(Drops(1), Drops(1));
        Assert.NotEqual(Drops(1), Drops(2));

        static bool[] Drops(int seed)
        {
            var drops = new BadNetwork(seed).Drops;
            drops.Plan(0.3);
            return [.. Enumerable.Range(0, 100).Select(_ => drops.Strikes())];
        }
    }
}
