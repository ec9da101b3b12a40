using HistoSort.Clustering;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

/// <summary>Jobs whose network fails in the middle of the exchange.</summary>
public sealed class NetworkFaultTests
{
    private static readonly KeyedLines s_input = new(1, 60_000, keys: 1000, longestPayload: 100);

    [Theory]
    [InlineData(Carrier.Direct, true, true, true)]
    [InlineData(Carrier.Direct, true, false, false)]
    [InlineData(Carrier.Direct, false, true, true)]
    [InlineData(Carrier.Messages, true, true, false)]
    [InlineData(Carrier.Messages, true, false, true)]
    [InlineData(Carrier.Messages, false, true, false)]
    public async Task A_node_behind_a_blackhole_has_its_splits_rebuilt_on_the_others(
        Carrier carrier, bool inward, bool outward, bool sharedFiles)
    {
        await using var rig = new Rig(carrier, "histosort.cluster.job { heartbeat = 100ms, node-timeout = 3s }");
        var victim = (await rig.StartAsync(3)).Nodes[0];

        var report = await Rig.AssertSorts(s_input, rig.Job(s_input, 3, sharedFiles), SortPhase.Merge, () =>
            rig.Network.After(
                victim, 100_000, _ => rig.Network.Blackhole((from, to) => (inward && to == victim) || (outward && from == victim))));

        Assert.InRange(report.RecoveredSplits, 1, report.Splits - 1);
    }

    [Theory]
    [InlineData(Carrier.Direct)]
    [InlineData(Carrier.Messages)]
    public async Task A_disconnect_of_everyone_loses_no_node_and_no_byte(Carrier carrier)
    {
        await using var rig = new Rig(carrier);
        var node = (await rig.StartAsync(3)).Nodes[0];
        var struck = false;

        var report = await Rig.AssertSorts(s_input, rig.Job(s_input, 3), SortPhase.Merge, () => rig.Network.After(node, 100_000, _ =>
        {
            struck = true;
            rig.Network.Disconnect();
        }));

        Assert.Equal((true, 0), (struck, report.RecoveredSplits));
    }

    [Fact]
    public async Task Disconnects_in_the_middle_of_reconnecting_leave_nobody_deaf()
    {
        await using var rig = new Rig(Carrier.Messages, "akka.remote { handshake-timeout = 2s, retry-gate-closed-for = 100ms }");
        await rig.StartAsync(3);
        var handshakes = 0;

        await Rig.AssertSorts(s_input, rig.Job(s_input, 3), SortPhase.Merge, () =>
        {
            rig.Network.Tap = (_, bytes) =>
            {
                if (bytes.Span.IndexOf("127.0.0.1\x18"u8) >= 0 && Interlocked.Increment(ref handshakes) is 3 or 9 or 18)
                {
                    rig.Network.Disconnect();
                }
            };
            rig.Network.Disconnect();
        });

        Assert.InRange(handshakes, 9, int.MaxValue);
    }

    [Fact]
    public async Task Of_two_nodes_that_cannot_reach_each_other_the_job_keeps_one()
    {
        await using var rig = new Rig(Carrier.Messages, "histosort.cluster.exchange.give-up = 1s");
        var (_, nodes) = await rig.StartAsync(2);

        var report = await Rig.AssertSorts(s_input, rig.Job(s_input, 2, sharedFiles: true), SortPhase.Merge, () =>
            rig.Network.Blackhole((from, to) => nodes.Contains(from) && nodes.Contains(to)));

        Assert.InRange(report.RecoveredSplits, 1, report.Splits - 1);
    }

    [Fact]
    public async Task A_node_that_leaves_hands_its_work_over_and_is_off_the_list()
    {
        await using var rig = new Rig(hocon: "histosort.cluster.leave-timeout = 90s");
        var (seed, _) = await rig.StartAsync(2);

        var report = await Rig.AssertSorts(
            s_input, rig.Job(s_input, 2), SortPhase.Merge, () => rig.Cluster.Members[1].DisposeAsync().AsTask().Wait());

        Assert.InRange(report.RecoveredSplits, 1, report.Splits - 1);
        await rig.UntilWhole(seed, 2);
        await rig.Cluster.Members[2].DisposeAsync();
        Assert.Empty((await ClusterClient.SnapshotAsync(rig.Cluster.Options, 0, default)).Nodes);
    }
}
