using Akka.Actor;
using Akka.Cluster;
using HistoSort.Actors.Protocol;
using HistoSort.Hosting;

namespace HistoSort.Tests.Library;

/// <summary>A job on a cluster never reads a subset of the known shards in silence.</summary>
public sealed class MissingShardTests
{
    private const string Sorting = "akka.cluster.roles = [sorting]\nhistosort.role = sorting";

    private static readonly Row[] s_rows = Row.Random(200, 50);
    private static readonly SortInput<Row> s_cluster = SortInput.FromCluster<Row>("rows");

    [Theory, InlineData("left"), InlineData("removed"), InlineData("leaving")]
    public async Task The_shard_of_a_member_that_is_gone_is_missed_though_no_job_ever_read_it(string how)
    {
        // A member whose shutdown is not run stays in the state of leaving.
        const string Stuck = "akka.coordinated-shutdown.phases.before-service-unbind.timeout = 1h";
        await using var cluster = await UserCluster.StartAsync("", how == "leaving" ? Stuck : "");
        Register(cluster[0], "a");
        Register(cluster[1], "b");
        await Guest.UntilAsync(() => cluster[0].Jobs.Node.Known.Page(0).Next == 2);
        var (own, other) = (Cluster.Get(cluster.Systems[0]), Cluster.Get(cluster.Systems[1]).SelfAddress);
        CoordinatedShutdown.Get(cluster.Systems[1]).AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "hold", async () =>
            how == "leaving" ? await new TaskCompletionSource<Akka.Done>().Task : Akka.Done.Instance);

        (how == "removed" ? (Action<Address>)own.Down : own.Leave)(other);
        await Guest.UntilAsync(() => !own.State.Members.Any(member =>
            member.Address == other && (how != "leaving" || member.Status == MemberStatus.Up)));

        var report = await ReportAsync(cluster[0], s_cluster);
        Assert.Equal(["a"], report.Shards);
        Assert.StartsWith("'rows' is missing shard 'b'.", Assert.Single(report.Warnings));

        cluster[0].ForgetShards("rows");
        Assert.Empty((await ReportAsync(cluster[0], s_cluster)).Warnings);
    }

    [Fact]
    public async Task A_member_without_the_role_is_missed_by_its_shards_names_or_else_by_its_address()
    {
        await using var cluster = await UserCluster.StartAsync(Sorting, "histosort.role = sorting", "histosort.role = sorting");
        Register(cluster[0], "a");
        Register(cluster[1], "b");
        cluster[2].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(s_rows.Take(1).Select(_ => Shard("c")))));

        var report = await ReportAsync(cluster[0], s_cluster);

        Assert.Collection(
            report.Warnings,
            warning => Assert.Contains("missing shard 'b'", warning),
            warning => Assert.Contains($"missing what node platform@{cluster.Name(2)} registered", warning));
    }

    [Fact]
    public async Task A_shard_that_an_earlier_job_read_is_missed_by_a_node_that_joins_later_until_it_is_back()
    {
        await using var cluster = await UserCluster.StartAsync("");
        List<string> names = ["a", "b"];
        cluster[0].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(names.Select(Shard))));
        Assert.True(await ReportAsync(cluster[0], s_cluster) is { Shards: ["a", "b"], Warnings: [] });
        names.Remove("b");

        using var late = await JoinAsync(cluster);
        using (Register(Sorter.For(late)))
        {
            Assert.Contains("missing shard 'b'", Assert.Single((await ReportAsync(Sorter.For(late), s_cluster)).Warnings));
        }

        Register(Sorter.For(late), "b");
        Assert.True(await ReportAsync(Sorter.For(late), s_cluster) is { Shards: ["a", "b"], Warnings: [] });
    }

    [Fact]
    public async Task A_job_waits_for_an_expected_shard_whose_node_joins_and_registers_later()
    {
        await using var cluster = await UserCluster.StartAsync("");
        var tries = 0;
        cluster[0].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(s_rows.Take(1).Select(_ =>
        {
            Interlocked.Increment(ref tries);
            return Shard("a");
        }))));

        var job = ReportAsync(cluster[0], s_cluster with { ExpectedShards = ["a", "b"], ExpectedShardsTimeout = Guest.Patience });
        await Guest.UntilAsync(() => tries >= 2);
        using var late = await JoinAsync(cluster);
        Register(Sorter.For(late), "b");

        Assert.True(await job is { Shards: ["a", "b"], Records: 400, Warnings: [] });
    }

    [Theory, InlineData(3_600_000), InlineData(Timeout.Infinite)]
    public async Task A_job_fails_when_an_expected_shard_does_not_come_and_can_be_cancelled_while_it_waits(int milliseconds)
    {
        await using var cluster = await UserCluster.StartAsync("");
        Register(cluster[0], "a");
        var expecting = s_cluster with { ExpectedShards = ["a", "b"], ExpectedShardsTimeout = TimeSpan.FromMilliseconds(300) };
        using var cancellation = new CancellationTokenSource();
        var patient = cluster[0].LoadAsync(
            expecting with { ExpectedShardsTimeout = TimeSpan.FromMilliseconds(milliseconds) }, null, cancellation.Token);

        var error = await Assert.ThrowsAsync<SortException>(() => cluster[0].LoadAsync(expecting));
        await cancellation.CancelAsync();

        Assert.StartsWith("no node offers the expected shard 'b' of 'rows'", error.Message);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => patient);
        Assert.Equal(0, cluster[0].Jobs.Running);
    }

    [Fact]
    public async Task A_member_that_joins_during_a_job_changes_nothing_and_one_that_leaves_fails_it_by_its_shard()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        Register(cluster[0], "a");
        Register(cluster[1], "b");
        await using var shards = await cluster[0].LoadAsync(s_cluster);

        using var late = await JoinAsync(cluster);
        Register(Sorter.For(late), "c");
        Assert.Equal(Row.Sorted([.. s_rows, .. s_rows]), await shards.ToArrayAsync());
        Assert.Equal(["a", "b"], shards.Report.Shards);

        await CoordinatedShutdown.Get(cluster.Systems[1]).Run(CoordinatedShutdown.ClusterLeavingReason.Instance);
        Assert.Contains("can read shard 'b'", (await Assert.ThrowsAsync<SortException>(() => shards.ToArrayAsync())).Message);
    }

    [Fact]
    public void What_is_known_crosses_in_pages_that_fit_a_message()
    {
        var (from, to) = (new KnownShards(), new KnownShards());
        from.AddRegistration("rows", "there", Enumerable.Range(0, 5000).Select(i => $"shard number {i}"));

        var pages = 0;
        for (var page = from.Page(0); page.Facts.Length > 0; page = from.Page(page.Next), pages++)
        {
            Assert.InRange(page.Facts.Length, 1, InlinePayload.MaxBytes);
            to.Add(page);
        }

        Assert.True(pages > 1);
        Assert.Contains("and 4989 more", Assert.Single(to.AddJob("rows", ["here"], ["shard number 7"])));
    }

    private static InputShard<Row> Shard(string name) => new(name, s_rows);

    private static IDisposable Register(Sorter sorter, params string[] shards) =>
        sorter.Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(Array.ConvertAll(shards, Shard))));

    private static async Task<ActorSystem> JoinAsync(UserCluster cluster)
    {
        var system = UserCluster.Create("");
        await Cluster.Get(system).JoinAsync(Cluster.Get(cluster.Systems[0]).SelfAddress);
        return system;
    }

    private static async Task<SortReport> ReportAsync(Sorter sorter, SortInput<Row> input)
    {
        await using var shards = await sorter.LoadAsync(input);
        return shards.Report;
    }
}
