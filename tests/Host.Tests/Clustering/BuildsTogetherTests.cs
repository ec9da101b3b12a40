using System.Text.Json;

namespace HistoSort.Tests.Clustering;

/// <summary>Whole jobs on real processes, which need every wire type and the transport to survive trimming.</summary>
public sealed class BuildsTogetherTests
{
    [SkippableTheory]
    [InlineData("on", false)]
    [InlineData("off", true)]
    public async Task Native_and_ordinary_processes_share_a_job(string direct, bool tls)
    {
        Skip.If(Build.Native is null, $"It needs {Build.Variable}.");
        using var keys = new TempFolder();
        using var cluster = new RealCluster($"histosort.cluster.direct.enabled = {direct}\n{(tls ? Tls(new Certificates(keys)) : "")}");
        await cluster.FillAsync(1, Build.Native);
        await cluster.FillAsync(2, Build.Ordinary);

        SortOnBothNodes(cluster, Build.Native);
        SortOnBothNodes(cluster, Build.Ordinary);
    }

    [Fact]
    public async Task A_cluster_under_TLS_sorts_and_refuses_a_client_of_another_authority()
    {
        using var keys = new TempFolder();
        using var cluster = new RealCluster(Tls(new Certificates(keys)));
        await cluster.FillAsync(2);

        SortOnBothNodes(cluster, Build.UnderTest);

        var stranger = keys.Write("stranger.conf", $"{Tls(new Certificates(keys))}\nhistosort.cluster.reach-timeout = 1s");
        HistoSortProcess.Run("status", "--cluster", cluster.Contact, "--config", stranger).Refused(cluster.Contact);
    }

    private static string Tls(Certificates authority)
    {
        var files = authority.Issue();
        return $"histosort.cluster.tls {{ certificate = {Quoted(files.Certificate)}, key = {Quoted(files.Key)}, "
            + $"authority = {Quoted(files.Authority)} }}";

        static string Quoted(string path) => $"\"{path.Replace('\\', '/')}\"";
    }

    private static void SortOnBothNodes(RealCluster cluster, Build client)
    {
        var lines = Enumerable.Range(0, 20_000).Select(i => $"{i * 7919 % 20_011:D5}\n").ToArray();
        var (input, report) = (cluster.Temp.Write("in", string.Concat(lines)), cluster.Temp["report.json"]);

        var result = HistoSortProcess.RunProgram(
            client.PathOf("histosort"),
            ["sort", input, "--split-size", "4K", "--min-nodes", "2", "--report", report, .. cluster.Flags],
            []);

        Assert.Equal(string.Concat(lines.Order(StringComparer.Ordinal)), result.Succeeded().Output);
        var job = JsonDocument.Parse(File.ReadAllText(report)).RootElement;
        Assert.Equal(2, job.GetProperty("nodes").GetInt32());
        Assert.NotEqual(0, job.GetProperty("exchangedBytes").GetInt64());
    }
}
