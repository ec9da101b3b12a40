using HistoSort.Clustering;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

/// <summary>The split-brain rule, and the ways back into a cluster.</summary>
public sealed class MembershipTests
{
    private const string Quick = """
        histosort.cluster { stable-after = 1s, found-after = 500ms, job.close-timeout = 500ms }
        akka.cluster.unreachable-nodes-reaper-interval = 100ms
        akka.cluster.failure-detector { heartbeat-interval = 250ms, acceptable-heartbeat-pause = 2s, expected-response-after = 500ms }
        akka.remote { handshake-timeout = 2s, retry-gate-closed-for = 200ms }
        """;

    private static readonly KeyedLines s_input = new(1, 5000);

    /// <summary>The two sides have downed each other. With Akka's usual quarantine they would never meet again.</summary>
    [Fact]
    public async Task A_lone_worker_outlives_its_seed_and_the_two_meet_again()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(1);

        await Rig.AssertSorts(
            s_input, rig.Job(s_input, 1), SortPhase.Run, () => rig.Network.Blackhole((from, to) => from == seed || to == seed));
        await rig.UntilWhole(nodes[0], 1);
        await Waiting.Until(() => rig.Cluster.Log.Contains($"node 127.0.0.1:{nodes[0]} was removed"));
        await Rig.AssertSorts(
            s_input,
            Rig.Job(rig.Temp, s_input.Text, rig.Cluster.Options with { Contacts = [$"127.0.0.1:{seed}", $"127.0.0.1:{nodes[0]}"] }));

        rig.Network.Heal();
        await rig.UntilWhole(seed, 2);
    }

    [Fact]
    public async Task The_last_worker_outlives_the_seed_and_the_worker_with_the_lowest_address()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(2);

        rig.Network.Blackhole((from, to) => from == seed || to == seed);
        await rig.UntilWhole(nodes.Max(), 2);
        var job = Rig.Job(rig.Temp, s_input.Text, rig.Cluster.Options with { Contacts = [$"127.0.0.1:{nodes.Min()}"], MinNodes = 2 });

        // Only membership can tell the job of this loss, and the client's one contact is what is lost.
        var report = await Rig.AssertSorts(
            s_input,
            job,
            SortPhase.Merge,
            () => rig.Network.Blackhole((from, to) => new[] { from, to }.Intersect([seed, nodes.Min()]).Any()));

        Assert.NotEqual(0, report.RecoveredSplits);
        await rig.UntilWhole(nodes.Max(), 1);
    }

    [Fact]
    public async Task A_job_ends_on_the_rest_when_most_nodes_are_cut_off_and_the_two_sides_meet_again()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(4);
        var job = rig.Job(s_input, 4);

        var report = await Rig.AssertSorts(s_input, job, SortPhase.Merge, () =>
            rig.Network.Blackhole((from, to) => nodes.Skip(1).Contains(from) != nodes.Skip(1).Contains(to)));

        Assert.NotEqual(0, report.RecoveredSplits);
        await rig.UntilWhole(seed, 2);
        rig.Network.Heal();
        await rig.UntilWhole(seed, 5);
    }

    [Fact]
    public async Task A_job_keeps_its_runs_while_the_client_and_the_seed_are_cut_off_from_every_node()
    {
        await using var rig = new Rig(hocon: $"{Quick}\nhistosort.cluster.poll = 50ms");
        var (seed, nodes) = await rig.StartAsync(2);
        var (struck, frames) = (new TaskCompletionSource(), 0);

        var sorting = Rig.AssertSorts(s_input, rig.Job(s_input, 2), SortPhase.Merge, () =>
        {
            rig.Network.Blackhole((from, to) => nodes.Contains(from) != nodes.Contains(to));
            struck.SetResult();
        });
        await struck.Task.WaitAsync(Waiting.Patience);
        await rig.UntilWhole(seed, 1);

        // The seed's answers to the client's polls are the clock.
        rig.Network.Tap = (from, _) => Interlocked.Add(ref frames, from == seed ? 1 : 0);
        await Waiting.Until(() => frames > 60 || sorting.IsCompleted);
        rig.Network.Heal();

        Assert.Equal(0, (await sorting).RecoveredSplits);
    }

    [Fact]
    public async Task A_job_takes_back_a_node_that_the_cluster_had_removed()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(3);
        var (struck, frames) = (new TaskCompletionSource(), 0);
        bool IsAway(int port) => port == nodes[0] || port == nodes[1];

        // The client cannot reach the third node either, so the job stands still. Then that node leaves.
        var sorting = Rig.AssertSorts(s_input, rig.Job(s_input, 3), SortPhase.Merge, () =>
        {
            rig.Network.Blackhole((from, to) => IsAway(from) != IsAway(to) || (to == nodes[2] && from != seed));
            struck.SetResult();
        });
        await struck.Task.WaitAsync(Waiting.Patience);
        await rig.UntilWhole(seed, 2);
        rig.Network.Tap = (from, _) => Interlocked.Add(ref frames, from == seed ? 1 : 0);
        await Waiting.Until(() => frames > 100 || sorting.IsCompleted);
        await rig.Cluster.Members.Single(member => member.Address.Port == nodes[2]).DisposeAsync();
        rig.Network.Heal();

        Assert.NotEqual(0, (await sorting).RecoveredSplits);
    }

    [Fact]
    public async Task A_job_goes_on_when_its_only_node_is_started_again()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, _) = await rig.StartAsync(0);
        var ports = rig.Network.Add();
        var binding = new Binding { Port = ports.Port, BindPort = ports.BindPort };
        var node = await rig.Cluster.AddNodeAsync(binding);
        var struck = new TaskCompletionSource();

        // Nobody hears it leave, as after a kill.
        var sorting = Rig.AssertSorts(s_input, rig.Job(s_input, 1), SortPhase.Merge, () =>
        {
            rig.Network.Blackhole((from, to) => from == ports.Port || to == ports.Port);
            node.DisposeAsync().AsTask().Wait();
            struck.SetResult();
        });
        await struck.Task.WaitAsync(Waiting.Patience);
        await rig.UntilWhole(seed, 1);
        rig.Network.Disconnect();
        rig.Network.Heal();
        await rig.Cluster.AddNodeAsync(binding);

        Assert.NotEqual(0, (await sorting).RecoveredSplits);
    }

    [Fact]
    public async Task A_lost_link_costs_no_member_until_it_keeps_another_from_coming_back()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(2);
        var members = Akka.Cluster.Cluster.Get(rig.Cluster.Members[0].Process.System);
        rig.Network.Blackhole((from, to) => nodes.Contains(from) && nodes.Contains(to));
        await Waiting.Until(() => members.State.Unreachable.Count == 2);
        var binding = new Binding { Port = Ports.Free() };

        var third = await rig.Cluster.AddNodeAsync(binding);
        await rig.UntilWhole(seed, 4);
        Assert.DoesNotContain(rig.Cluster.Log, line => line.Contains("again"));
        await third.DisposeAsync();
        await rig.Cluster.AddNodeAsync(binding);

        await Waiting.Until(() => rig.Cluster.Log.Contains("is up again"));
    }

    [Fact]
    public async Task A_node_that_comes_back_while_another_leaves_joins()
    {
        await using var rig = new Rig(hocon: Quick);
        var (seed, nodes) = await rig.StartAsync(3);
        rig.Network.Blackhole((from, to) => from == nodes[0] || to == nodes[0]);
        await rig.UntilWhole(seed, 3);

        rig.Network.Heal();
        await rig.Cluster.Members.Single(member => member.Address.Port == nodes[1]).DisposeAsync();

        await Waiting.Until(() => rig.Cluster.Log.Contains("is up again"));
        await rig.UntilWhole(seed, 3);
        Assert.Equal(2, (await Rig.AssertSorts(s_input, rig.Job(s_input, 2))).Nodes);
        Assert.Single(rig.Cluster.Log, line => line.EndsWith("joining again", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_seed_that_is_started_again_is_found_by_the_nodes_without_disturbing_them()
    {
        await using var cluster = new TestCluster("histosort.cluster.leave-timeout = 3s");
        var binding = new Binding { Port = Ports.Free() };
        var seed = await cluster.AddSeedAsync(binding);
        await cluster.AddNodeAsync();
        var before = await ClusterClient.SnapshotAsync(cluster.Options, 1, default);

        await seed.DisposeAsync();
        await cluster.AddSeedAsync(binding);

        Assert.Equal(
            before.Nodes[0].Node.Path.Uid, (await ClusterClient.SnapshotAsync(cluster.Options, 1, default)).Nodes[0].Node.Path.Uid);
    }

    [Fact]
    public async Task A_second_seed_lets_nodes_and_clients_in_when_the_first_is_gone()
    {
        await using var cluster = new TestCluster("histosort.cluster.leave-timeout = 3s\nhistosort.cluster.found-after = 90s");
        var first = await cluster.AddSeedAsync();
        await cluster.AddSeedAsync();

        await first.DisposeAsync();
        await cluster.AddNodeAsync();

        using var temp = new TempFolder();
        await Rig.AssertSorts(s_input, Rig.Job(temp, s_input.Text, cluster.Options));
    }
}
