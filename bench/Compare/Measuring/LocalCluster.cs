using System.Diagnostics;

namespace HistoSort.Compare.Measuring;

/// <summary>A seed and nodes on loopback, each a process.</summary>
internal sealed class LocalCluster(BenchFolder bench) : IDisposable
{
    public const int Nodes = 3;

    // The seed comes first.
    private readonly List<Process> _processes = [];

    public string Seed { get; private set; } = "";

    public double CpuSeconds => Running().Sum(process => process.TotalProcessorTime.TotalSeconds);

    public IReadOnlyList<int> NodeIds => [.. _processes.Skip(1).Select(node => node.Id)];

    public IReadOnlyList<long> NodePeakBytes => [.. Running().Skip(1).Select(node => node.PeakWorkingSet64)];

    /// <summary>Returns once the nodes have sorted a line together.</summary>
    public void Start(int capMebibytes, int nodes = Nodes, params string[] flags)
    {
        Seed = Launch(bench.Seed);
        for (var node = 0; node < nodes; node++)
        {
            string[] folders = ["--data-root", bench.Root, "-T", bench.Scratch];
            Launch([bench.HistoSort, "node", "--seed", Seed, .. folders, "-S", $"{capMebibytes}M", .. flags]);
        }

        var line = Path.Combine(bench.Scratch, "line.txt");
        File.WriteAllText(line, "ready\n");
        Shell.Run(bench.HistoSort, "sort", "--cluster", Seed, "--min-nodes", $"{nodes}", line);
    }

    /// <summary>Makes each node's peak start again from what it holds now.</summary>
    public void ResetPeaks()
    {
        foreach (var process in Running())
        {
            File.WriteAllText($"/proc/{process.Id}/clear_refs", "5");
        }
    }

    public void Dispose()
    {
        foreach (var process in _processes)
        {
            process.Kill();
            process.WaitForExit();
            process.Dispose();
        }
    }

    // Starts a seed or a node on a free port, and returns the address that it prints once it is up.
    private string Launch(params string[] command)
    {
        var process = Shell.Start([.. command, "--port", "0"]);
        _processes.Add(process);

        // The rest of its log is read and dropped, so that a full pipe never stops it.
        process.BeginErrorReadLine();
        var line = process.StandardOutput.ReadLineAsync();
        var address = line.Wait(TimeSpan.FromMinutes(1)) ? line.Result?.Split(" is up at ").ElementAtOrDefault(1) : null;
        _ = address is null
            ? throw new BenchException($"{string.Join(' ', command)} did not come up")
            : process.StandardOutput.ReadToEndAsync();
        return address;
    }

    private List<Process> Running()
    {
        _processes.ForEach(process => process.Refresh());
        return _processes.Exists(process => process.HasExited) ? throw new BenchException("a process of the cluster has died") : _processes;
    }
}
