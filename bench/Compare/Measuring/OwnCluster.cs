using System.Runtime.InteropServices;
using System.Text.Json;
using HistoSort.Compare.Cases;

namespace HistoSort.Compare.Measuring;

/// <summary>What happens to a cluster's first node. All but <see cref="Slow"/> strike a third of the way through the job.</summary>
internal enum NodeFault
{
    Killed,
    Frozen,
    Slow,
    Slowed,
}

/// <summary>
/// A cluster that is started for one run, and warmed by the same job. The CPU time that it uses when idle is not counted.
/// </summary>
internal sealed partial record OwnCluster(int Nodes, int Processors, NodeFault? Fault = null)
{
    private const int Kill = 9, Continue = 18, Stop = 19;

    private static readonly TimeSpan s_idle = TimeSpan.FromSeconds(8);

    public static string ReportPath(Trial trial) => Path.Combine(trial.BenchFolder.Scratch, "report.json");

    /// <param name="trial">The run, which lacks its seed.</param>
    /// <param name="time">Measures a run, and calls its second argument as the clock starts.</param>
    public Measure Measure(Trial trial, Func<Trial, Action, Measure> time)
    {
        using var cluster = new LocalCluster(trial.BenchFolder);
        cluster.Start(capMebibytes: 1024, Nodes, "--parallel", $"{Processors}");
        trial = trial with { Seed = cluster.Seed };
        var clean = time(trial, () => { }).Seconds;
        BenchFolder.Clear(trial.Output);

        var before = cluster.CpuSeconds;
        Thread.Sleep(s_idle);
        var idleShare = (cluster.CpuSeconds - before) / s_idle.TotalSeconds;

        using var over = new CancellationTokenSource();
        var (victim, striking) = (cluster.NodeIds[0], Task.FromResult(false));
        var measure = time(trial, () =>
        {
            before = cluster.CpuSeconds;
            striking = Task.Factory.StartNew(
                () => Strike(victim, TimeSpan.FromSeconds(clean / 3), over.Token), TaskCreationOptions.LongRunning);
        });
        over.Cancel();
        using var report = JsonDocument.Parse(File.ReadAllText(ReportPath(trial)));
        return striking.Result != Fault.HasValue ? throw new BenchException("the job ended before its fault") : measure with
        {
            CpuSeconds = measure.CpuSeconds + (Fault is null ? cluster.CpuSeconds - before - (idleShare * measure.Seconds) : 0),
            IdleShare = idleShare / (Nodes + 1),
            Rounds = report.RootElement.GetProperty("rounds").GetArrayLength(),
        };
    }

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Signal(int process, int signal);

    private bool Strike(int node, TimeSpan after, CancellationToken over)
    {
        if (Fault is null || (Fault != NodeFault.Slow && over.WaitHandle.WaitOne(after)))
        {
            return false;
        }

        // A slow node runs for 5 ms in every 50.
        while (Signal(node, Fault == NodeFault.Killed ? Kill : Stop) == 0 && Fault >= NodeFault.Slow && !over.WaitHandle.WaitOne(45))
        {
            _ = Signal(node, Continue);
            Thread.Sleep(5);
        }

        return true;
    }
}
