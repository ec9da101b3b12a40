using System.Collections.Concurrent;
using System.Net;
using System.Text;
using System.Text.Json;

namespace HistoSort.Tests.Clustering;

/// <summary>What an operator sees of real processes, and does to them.</summary>
public sealed class OperatingTests
{
    [SkippableFact]
    public async Task A_job_can_be_watched_through_a_recovery_and_cancelled()
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs signals.");
        using var cluster = new RealCluster("");
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        http.BaseAddress = new($"http://127.0.0.1:{Ports.Free()}");
        var (log, config) = (new ConcurrentQueue<JsonElement>(), cluster.Temp.Write("node.conf", TestCluster.Patient));
        var node = cluster.Start(
            "histosort", "node", "--seed", cluster.Contact, "--data-root", cluster.Temp.Path, "--config", config,
            "--http-port", $"{http.BaseAddress.Port}", "--log-format", "json");
        node.ErrorDataReceived += (_, line) => log.Enqueue(JsonDocument.Parse(line.Data ?? "{\"event\":\"\"}").RootElement);
        node.BeginErrorReadLine();
        JsonElement[] Logged(string kind) => [.. log.Where(entry => entry.GetProperty("event").GetString() == kind)];
        async Task<HttpStatusCode> Get(string path) => (await http.GetAsync(path)).StatusCode;

        await Waiting.Until(() => Logged("http").Length > 0);
        Assert.Equal((HttpStatusCode.OK, HttpStatusCode.ServiceUnavailable), (await Get("/health"), await Get("/ready")));
        await cluster.FillAsync(1);
        await Waiting.Until(async () => await Get("/ready") == HttpStatusCode.OK);
        Assert.Equal("up", JsonDocument.Parse((await node.StandardOutput.ReadLineAsync())!).RootElement.GetProperty("event").GetString());

        // Standard input stays open, which holds the job in its first phase.
        var output = cluster.Temp.Write("out", "before\n");
        using var client = HistoSortProcess.Start(["sort", "-o", output, "--split-size", "64K", "--min-nodes", "2", .. cluster.Flags]);
        client.Input.Write(Encoding.ASCII.GetBytes(string.Concat(Enumerable.Range(0, 1_000_000).Select(i => $"{i}\n"))));
        client.Input.Flush();
        RealCluster.Signal(cluster.Nodes[0], "TERM");
        await Waiting.Until(() => Logged("job-recovered").Length > 0);

        var job = Assert.Single(cluster.Status().GetProperty("jobs").EnumerateArray());
        var id = job.GetProperty("id").GetString()!;
        Assert.Equal(("run", 1), (job.GetProperty("phase").GetString(), job.GetProperty("recoveries").GetInt32()));
        Assert.InRange(job.GetProperty("done").GetInt64(), 1, 7_000_000);
        Assert.Equal(JsonValueKind.Null, job.GetProperty("progress").ValueKind);
        Assert.Contains($"histosort_job_progress_ratio{{id=\"{id}\",", await http.GetStringAsync("/metrics"));

        Assert.Equal($"job {id} is cancelled\n", HistoSortProcess.Run(["cancel", id[..5], .. cluster.Flags]).Succeeded().Output);
        client.Wait().Refused($"job {id} was cancelled by {Environment.UserName}@", "nothing was committed");
        Assert.Equal("before\n", File.ReadAllText(output));

        Assert.Equal("a\nb\n", HistoSortProcess.Pipe("b\na\n", ["sort", .. cluster.Flags]).Succeeded().Output);
        await Waiting.Until(() => Logged("job-finished").Length > 0);
        Assert.Equal(
            ["job-started", "job-recovered", "job-cancelled"],
            log.Where(entry => entry.TryGetProperty("job", out var of) && of.GetString() == id)
                .Select(entry => $"{entry.GetProperty("event")}"));
        var metrics = (await http.GetStringAsync("/metrics")).Split('\n');
        Assert.Subset(metrics.ToHashSet(), new HashSet<string>
        {
            "histosort_ready 1", "histosort_jobs_started_total 2", "histosort_job_recoveries_total 1",
            "histosort_jobs_ended_total{outcome=\"cancelled\"} 1", "histosort_jobs_ended_total{outcome=\"finished\"} 1",
        });
    }
}
