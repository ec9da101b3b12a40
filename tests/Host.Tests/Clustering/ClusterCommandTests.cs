using System.Net;
using System.Net.Sockets;

namespace HistoSort.Tests.Clustering;

public sealed class ClusterCommandTests : IDisposable
{
    private readonly TempFolder _temp = new();

    [Theory]
    [InlineData("sort --shared-files", "--cluster")]
    [InlineData("sort --cluster nowhere", "HOST:PORT")]
    [InlineData("sort --cluster 127.0.0.1:70000", "HOST:PORT")]
    [InlineData("sort --cluster 127.0.0.1:{port} --min-nodes 0", "--min-nodes")]
    [InlineData("sort --cluster 127.0.0.1:{port} --tls-cert a.pem", "--tls-key")]
    [InlineData("status", "--cluster")]
    [InlineData("status --cluster 127.0.0.1:{port} --config {temp}/missing.conf", "missing.conf")]
    [InlineData("node --data-root {temp}", "--seed")]
    [InlineData("node --seed 127.0.0.1:{port}", "--data-root")]
    [InlineData("node --seed 127.0.0.1:{port} --data-root {temp}/missing", "not a folder")]
    [InlineData("node --seed 127.0.0.1:{port} --data-root {temp} -T {temp}/missing", "-T")]
    [InlineData("node --seed 127.0.0.1:{port} --data-root {temp} --http-host 127.0.0.1", "--http-port")]
    [InlineData("node --seed 127.0.0.1:{port} --data-root {temp} --log-format xml", "text, json")]
    [InlineData("cancel --cluster 127.0.0.1:{port}", "JOB")]
    [InlineData("cancel my-job --cluster 127.0.0.1:{port}", "histosort status")]
    public void A_mistake_gets_one_line_with_its_cure(string command, string cure) =>
        HistoSortProcess.Run(
            [.. command.Split(' ').Select(word => word.Replace("{port}", $"{Ports.Free()}").Replace("{temp}", _temp.Path))]).Refused(cure);

    [Theory]
    [InlineData("histosort.cluster.poll = often", "histosort.cluster.poll")]
    [InlineData("akka.scheduler.tick-duration = never", "Akka settings")]
    [InlineData("histosort.cluster.reach-timeout = 100ms", "refuses connections")]
    public void A_client_that_gets_nowhere_says_why(string hocon, string cause) =>
        HistoSortProcess.Run("status", "--cluster", $"127.0.0.1:{Ports.Free()}", "--config", _temp.Write("user.conf", hocon))
            .Refused(cause);

    [Fact]
    public void A_seed_whose_port_is_taken_says_so()
    {
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();

        var result = HistoSortProcess.RunProgram(
            Build.UnderTest.PathOf("histosort-seed"), ["--port", $"{((IPEndPoint)other.LocalEndpoint).Port}"], []);

        Assert.Equal((2, ""), (result.ExitCode, result.Output));
        Assert.Matches($@"\Ahistosort-seed: cannot listen on {other.LocalEndpoint}: [^\n]+ give another port\r?\n\z", result.Error);
    }

    [Fact]
    public async Task Status_lists_the_members_and_a_client_logs_only_when_asked_and_never_to_standard_output()
    {
        var cluster = await TestCluster.Shared;
        var talkative = _temp.Write("talkative.conf", $"{TestCluster.Patient}\nakka.loglevel = DEBUG");

        var status = HistoSortProcess.Run(["status", .. cluster.Flags]).Succeeded().Output;
        var sorted = HistoSortProcess.Pipe("b\na\n", "sort", "--cluster", cluster.Options.Contacts[0], "--config", talkative);

        Assert.Matches($@"{cluster.Members[0].Address} +seed +up", status);
        Assert.All(cluster.Members[1..], node => Assert.Matches($@"{node.Address} +node +up +2 +\d+ of 256 MiB", status));
        Assert.Equal((0, "a\nb\n"), (sorted.ExitCode, sorted.Output));
        Assert.StartsWith("histosort: akka: ", sorted.Error);
    }

    public void Dispose() => _temp.Dispose();
}
