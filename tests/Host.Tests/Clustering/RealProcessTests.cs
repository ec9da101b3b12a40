using System.Diagnostics;
using System.Text;
using System.Text.Json;

namespace HistoSort.Tests.Clustering;

/// <summary>Signals to real processes in the middle of the exchange.</summary>
public sealed class RealProcessTests
{
    private const string Quick = """
        histosort.cluster { stable-after = 1s, job { node-timeout = 4s, lease = 4s } }
        akka.cluster.failure-detector { heartbeat-interval = 250ms, acceptable-heartbeat-pause = 3s }
        """;

    private static readonly string[] s_lines =
        [.. Enumerable.Range(0, 100_000).Select(i => $"{i * 7919L % 100_003:D6} {new string('x', 60)}\n")];

    [SkippableTheory]
    [InlineData("on")]
    [InlineData("off")]
    public async Task A_worker_that_is_paused_and_one_that_is_killed_change_no_byte(string direct)
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs signals.");
        using var cluster = new RealCluster($"{Quick}\nhistosort.cluster.direct.enabled = {direct}");
        await cluster.FillAsync(3);

        var client = await StartExchange(cluster, 3);
        RealCluster.Signal(cluster.Nodes[0], "STOP");
        Assert.NotEqual(0, await Finish(cluster, client));
        await Waiting.Until(() => cluster.Log.Any(line => line.EndsWith("was removed", StringComparison.Ordinal)));
        RealCluster.Signal(cluster.Nodes[0], "CONT");
        await Waiting.Until(() => cluster.Log.Any(line => line.EndsWith("is up again", StringComparison.Ordinal)));

        client = await StartExchange(cluster, 3);
        cluster.Nodes[1].Kill();
        Assert.NotEqual(0, await Finish(cluster, client));
    }

    [Fact]
    public async Task A_job_ends_on_the_last_node_when_the_others_are_killed_at_once()
    {
        using var cluster = new RealCluster(Quick);
        await cluster.FillAsync(4);

        var client = await StartExchange(cluster, 4);
        cluster.Nodes[1..].ForEach(node => node.Kill());

        Assert.NotEqual(0, await Finish(cluster, client));
        await Waiting.Until(() => cluster.Status().GetProperty("members").GetArrayLength() == 2);
        Assert.DoesNotContain(cluster.Log, line => line.Contains("joining again"));
    }

    [SkippableFact]
    public async Task A_killed_client_is_forgotten_a_paused_one_goes_on_and_a_worker_leaves_on_SIGTERM()
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs signals.");
        using var cluster = new RealCluster("histosort.cluster { leave-timeout = 80s, job { lease = 3s, outage-timeout = 4s } }");
        await cluster.FillAsync(2);
        static long Used(JsonElement status) =>
            status.GetProperty("members").EnumerateArray()
                .Sum(member => member.TryGetProperty("memoryUsed", out var used) ? used.GetInt64() : 0);

        var client = await StartExchange(cluster, 2);
        var paused = await StartExchange(cluster, 2);
        var busy = cluster.Status();
        Assert.Equal(["running", "running"], busy.GetProperty("jobs").EnumerateArray().Select(job => job.GetProperty("state").GetString()));
        Assert.NotEqual(0, Used(busy));
        client.Kill();
        RealCluster.Signal(paused, "STOP");
        await Waiting.Until(() => cluster.Status() is var status && status.GetProperty("jobs").GetArrayLength() == 0 && Used(status) == 0);
        RealCluster.Signal(paused, "CONT");
        Assert.NotEqual(0, await Finish(cluster, paused));

        RealCluster.Signal(cluster.Nodes[0], "TERM");
        await cluster.Nodes[0].WaitForExitAsync().WaitAsync(Waiting.Patience);
        Assert.Equal((0, ""), (cluster.Nodes[0].ExitCode, await cluster.Nodes[0].StandardOutput.ReadToEndAsync()));
        await Waiting.Until(() => cluster.Status().GetProperty("members").GetArrayLength() == 2);
        Assert.All(cluster.Log, line => Assert.Matches("(is up|has left|^)$|node: job ", line));
        Assert.Contains(cluster.Log, line => line.Contains("its client has fallen silent", StringComparison.Ordinal));
    }

    [SkippableFact]
    public async Task No_member_is_suspected_while_every_core_is_saturated()
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs signals.");
        using var cluster = new RealCluster("akka.cluster.failure-detector { heartbeat-interval = 1s, acceptable-heartbeat-pause = 4s }");
        await cluster.FillAsync(2);

        // For longer than these settings take to suspect a member. The defaults are twice as patient.
        var clock = Stopwatch.StartNew();
        var load = Enumerable.Range(0, 2 * Environment.ProcessorCount).Select(_ => Task.Factory.StartNew(
            () =>
            {
                while (clock.Elapsed.TotalSeconds < 7)
                {
                    Thread.SpinWait(1000);
                }
            },
            TaskCreationOptions.LongRunning)).ToArray();
        while (!load.All(thread => thread.IsCompleted))
        {
            Assert.Equal(0, await Finish(cluster, await StartExchange(cluster, 2)));
        }

        Assert.All(cluster.Log, line => Assert.Matches("is up$|node: job \\w+ (started|finished) ", line));
    }

    /// <summary>Starts a sort to a pipe and reads one line. The full pipe then holds the job with most pieces not yet exchanged.</summary>
    private static async Task<Process> StartExchange(RealCluster cluster, int nodes)
    {
        var input = cluster.Temp.Write("in", string.Concat(s_lines));
        var client = cluster.Start(
            "histosort",
            ["sort", input, "--split-size", "200K", "--min-nodes", $"{nodes}", "--report", cluster.Temp["report.json"], .. cluster.Flags]);
        Assert.Equal(s_lines[0], await client.StandardOutput.ReadLineAsync().WaitAsync(Waiting.Patience) + "\n");
        return client;
    }

    /// <summary>Checks the rest of the output, and gives the splits that were recovered.</summary>
    private static async Task<int> Finish(RealCluster cluster, Process client)
    {
        var rest = await client.StandardOutput.ReadToEndAsync().WaitAsync(Waiting.Patience);
        await client.WaitForExitAsync();
        Assert.Equal((0, ""), (client.ExitCode, await client.StandardError.ReadToEndAsync()));
        Assert.True(string.Concat(s_lines.Order(StringComparer.Ordinal).Skip(1)) == rest, "The output is not the sorted input.");
        return JsonDocument.Parse(File.ReadAllText(cluster.Temp["report.json"], Encoding.UTF8)).RootElement.GetProperty("recoveredSplits")
            .GetInt32();
    }
}
