using HistoSort.Actors.Protocol;
using HistoSort.Clustering;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

public sealed class DirectJobTests() : ClusterJobTests(TestCluster.Shared)
{
    [Fact]
    public async Task A_node_that_comes_up_during_a_job_takes_its_share()
    {
        await using var rig = new Rig();
        var (_, nodes) = await rig.StartAsync(1);
        var input = new KeyedLines(5, 20_000);

        // The first node is held up, so the job lasts until the client has heard of the second.
        var report = await Rig.AssertSorts(input, rig.Job(input, nodes: 1, sharedFiles: true), SortPhase.Run, () =>
        {
            var others = rig.Cluster.Members.Select(member => member.Address.Port).ToHashSet();
            rig.Network.Blackhole((from, to) =>
                to == nodes[0] && !others.Contains(from) && !rig.Cluster.Members.Any(member => member.Address.Port == from));
            rig.Network.Tap = (_, bytes) =>
            {
                if (bytes.Span.IndexOf("/processor-"u8) >= 0 && rig.Cluster.Members is [_, _, var second]
                    && bytes.Span.IndexOf(System.Text.Encoding.UTF8.GetBytes($"{second.Address}/system/histosort-node/job-")) >= 0)
                {
                    rig.Network.Heal();
                }
            };
            _ = rig.AddNodeAsync();
        });

        Assert.Equal((2, 0), (report.Nodes, report.RecoveredSplits));
        Assert.Contains(
            report.Timeline, task => task.Processor.StartsWith(rig.Cluster.Members[2].Address.ToString(), StringComparison.Ordinal));
    }

    [Fact]
    public async Task Records_reach_a_client_through_the_links_that_it_dialled()
    {
        await using var rig = new Rig();
        await rig.StartAsync(1);
        var input = new KeyedLines(8, 20_000);

        var report = await Rig.AssertSorts(input, rig.Job(input, nodes: 1));

        // Only the node's second port is behind a proxy, and the records have passed it both ways.
        Assert.InRange(rig.Network.DirectBytes, 2L * input.Text.Length, long.MaxValue);
        Assert.Empty(report.Warnings);
    }

    [Fact]
    public async Task Hundreds_of_pieces_share_one_link_between_each_two_processes()
    {
        await using var rig = new Rig();
        await rig.StartAsync(3);
        var (input, links) = (new KeyedLines(8, 5000), 0);
        rig.Network.Accepted = caller => Interlocked.Add(ref links, caller == 0 ? 1 : 0);

        var report = await Rig.AssertSorts(input, rig.Job(input, nodes: 3) with { Parts = 200 });

        // The client dials each node, and two nodes may dial each other at once.
        Assert.Equal(200, report.Timeline.Count(task => task.Phase == SortPhase.Merge));
        Assert.InRange(links, 6, 9);
    }

    [Fact]
    public async Task Second_ports_that_are_blocked_are_warned_of_once()
    {
        await using var cluster = await TestCluster.StartAsync(2, $"histosort.cluster.direct.public-port = {Ports.Free()}");
        var input = new KeyedLines(9, 2000);

        var report = await Rig.AssertSorts(input, Rig.Job(Temp, input.Text, cluster.Options));

        Assert.Matches(@"^the second port 127\.0\.0\.1:\d+ is out of reach", Assert.Single(report.Warnings));
    }

    [Fact]
    public async Task A_job_waits_while_the_nodes_memory_is_taken_and_gives_its_own_back()
    {
        await using var cluster = await TestCluster.StartAsync(0);
        var memory = new MemoryBudget(64 << 20);
        await cluster.AddNodeAsync(memory: memory);
        Assert.True(memory.TryReserve(memory.Limit));
        var input = new KeyedLines(6, 1000);

        var job = Rig.AssertSorts(input, Rig.Job(Temp, input.Text, cluster.Options));
        await Waiting.Until(async () =>
            (await ClusterClient.SnapshotAsync(cluster.Options, 1, default)).Nodes[0]
                .Listed.Jobs is [{ State: HostState.WaitingForMemory }]);
        memory.Release(memory.Limit);

        await job;
        Assert.Equal(0, memory.Used);
    }

    [Fact]
    public async Task A_node_touches_no_path_outside_its_data_root()
    {
        await using var cluster = await TestCluster.StartAsync(0);
        await cluster.AddNodeAsync(dataRoot: Directory.CreateDirectory(Temp["root"]).FullName);
        Directory.CreateDirectory(Temp["root-too"]);
        Directory.CreateSymbolicLink(Temp["root/door"], Temp["root-too"]);
        File.CreateSymbolicLink(Temp["root/link"], Temp.Write("root-too/in", "b 1\na 2\n"));
        var inside = Rig.Job(Temp, "", cluster.Options with { SharedFiles = true }) with
        {
            Inputs = [Temp.Write("root/in", "b 1\na 2\n")],
            Output = Temp["root/out"],
            SplitSize = null,
        };
        FileSortOptions[] outside =
        [
            .. new[] { "root-too/in", "root/../root-too/in", "root/link", "root/door/in" }.Select(path =>
                inside with { Inputs = [Temp[path]] }),
            .. new[] { "root-too/out", "root/door/out" }.Select(path => inside with { Output = Temp[path] }),
            inside with { Output = Temp["root/door/parts"], Parts = 2 },
        ];

        foreach (var job in outside)
        {
            Assert.Contains("outside this node's data root", (await Assert.ThrowsAsync<SortException>(() => Rig.Sort(job))).Message);
        }

        await Rig.Sort(inside);
        Assert.Equal("a 2\nb 1\n", File.ReadAllText(inside.Output));
        Assert.Equal([Temp["root-too/in"]], Directory.GetFileSystemEntries(Temp["root-too"]));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_input_that_changes_under_the_job_fails_it(bool sharedFiles)
    {
        var job = Rig.Job(Temp, new KeyedLines(7, 5000).Text, (await TestCluster.Shared).Options with { SharedFiles = sharedFiles });

        var error = await Assert.ThrowsAsync<SortException>(() =>
            Rig.Sort(job, SortPhase.Run, () => File.AppendAllText(job.Inputs[0], "late 1\n")));

        Assert.Contains("changed", error.Message);
        Assert.Equal(job.Inputs, Directory.GetFileSystemEntries(Temp.Path));
    }
}

public sealed class MessageJobTests(MessageJobTests.Nodes nodes) : ClusterJobTests(nodes.Cluster), IClassFixture<MessageJobTests.Nodes>
{
    public sealed class Nodes : IAsyncLifetime
    {
        internal Task<TestCluster> Cluster { get; } = TestCluster.StartAsync(3, Rig.Choosing(Carrier.Messages));

        public Task InitializeAsync() => Cluster;

        public async Task DisposeAsync() => await (await Cluster).DisposeAsync();
    }
}

/// <summary>Jobs on three healthy nodes over real TCP.</summary>
public abstract class ClusterJobTests : IDisposable
{
    private readonly Task<TestCluster> _cluster;

    private protected ClusterJobTests(Task<TestCluster> cluster) => _cluster = cluster;

    private protected TempFolder Temp { get; } = new();

    [Fact]
    public async Task Two_jobs_at_once_each_get_their_own_records()
    {
        var options = (await _cluster).Options;
        var (first, second) = (new KeyedLines(1, 30_000), new KeyedLines(2, 30_000));

        var reports = await Task.WhenAll(
            Rig.AssertSorts(first, Rig.Job(Temp, first.Text, options)),
            Rig.AssertSorts(second, Rig.Job(Temp, second.Text, options with { SharedFiles = true })));

        Assert.All(reports, report => Assert.Equal((3, 0, true), (report.Nodes, report.RecoveredSplits, report.ExchangedBytes > 0)));
    }

    [Fact]
    public async Task Keys_and_records_far_larger_than_a_frame_are_sampled_and_exchanged()
    {
        var random = new Random(3);
        string[] lines = [.. Enumerable.Range(0, 24)
            .Select(i => $"{new string('k', 200_000)}{random.Next(9)} {new string('v', i == 7 ? 5 << 20 : i)}\n")];
        var job = Rig.Job(Temp, string.Concat(lines), (await _cluster).Options) with { Parts = 4 };

        var report = await Rig.Sort(job);

        Assert.All(report.Parts, part => Assert.Equal(6, part.Records));
        Assert.True(string.Concat(lines.OrderBy(KeyedLines.KeyOf, StringComparer.Ordinal)) == string.Concat(KeyedLines.Read(job.Output!)));
    }

    [Fact]
    public async Task Thousands_of_parts_come_out_exact()
    {
        var input = new KeyedLines(4, 20_000, keys: 5000);

        var report = await Rig.AssertSorts(
            input, Rig.Job(Temp, input.Text, (await _cluster).Options with { SharedFiles = true }) with { Parts = 2000 });

        Assert.Equal(Enumerable.Repeat(10L, 2000), report.Parts.Select(part => part.Records));
    }

    public void Dispose()
    {
        Temp.Dispose();
        GC.SuppressFinalize(this);
    }
}
