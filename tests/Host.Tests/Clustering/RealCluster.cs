using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace HistoSort.Tests.Clustering;

/// <summary>A seed and nodes as real processes on loopback.</summary>
internal sealed class RealCluster(string hocon) : IDisposable
{
    private readonly List<Process> _processes = [];
    private readonly int _port = Ports.Free();

    public TempFolder Temp { get; } = new();

    /// <summary>What the members wrote to standard error.</summary>
    public ConcurrentQueue<string> Log { get; } = new();

    public List<Process> Nodes { get; } = [];

    public string Contact => $"127.0.0.1:{_port}";

    public string[] Flags => ["--cluster", Contact, "--config", Temp["test.conf"]];

    public static void Signal(Process process, string name) =>
        HistoSortProcess.RunProgram("bash", ["-c", $"kill -{name} {process.Id}"], []).Succeeded();

    /// <summary>Starts what is missing, and waits until exactly this many nodes are up. New nodes are of this build.</summary>
    public async Task FillAsync(int nodes, Build? build = null)
    {
        var started = new List<Process>();
        if (!File.Exists(Temp["test.conf"]))
        {
            // Only how long a client waits at the start, so that a loaded machine fails no test.
            Temp.Write("test.conf", $"histosort.cluster {{ reach-timeout = 80s, nodes-timeout = 80s }}\n{hocon}");
            started.Add(Start("histosort-seed", "--port", $"{_port}", "--config", Temp["test.conf"]));
        }

        Nodes.RemoveAll(node => node.HasExited);
        while (Nodes.Count < nodes)
        {
            Nodes.Add(Launch(
                (build ?? Build.UnderTest).PathOf("histosort"),
                ["node", "--seed", Contact, "--data-root", Temp.Path, "--parallel", "2", "-S", "256M", "--config", Temp["test.conf"]]));
            started.Add(Nodes[^1]);
        }

        foreach (var process in started)
        {
            process.ErrorDataReceived += (_, error) => Log.Enqueue(error.Data ?? "");
            process.BeginErrorReadLine();
            if (await process.StandardOutput.ReadLineAsync().WaitAsync(Waiting.Patience) is not { } line)
            {
                await process.WaitForExitAsync();
                line = string.Join('\n', Log);
            }

            Assert.True(Regex.IsMatch(line, @"^(seed|node) is up at 127\.0\.0\.1:\d+$"), line);
        }
    }

    public Process Start(string program, params string[] args) => Launch(Build.UnderTest.PathOf(program), args);

    public JsonElement Status() => JsonDocument.Parse(HistoSortProcess.Run(["status", "--json", .. Flags]).Succeeded().Output).RootElement;

    public void Dispose()
    {
        _processes.ForEach(process => process.Kill());
        _processes.ForEach(process => process.WaitForExit());
        Temp.Dispose();
    }

    private Process Launch(string path, string[] args)
    {
        var start = new ProcessStartInfo(path, args) { RedirectStandardOutput = true, RedirectStandardError = true };
        start.Environment["DOTNET_ROOT"] = Path.GetFullPath("../../..", Path.GetDirectoryName(typeof(object).Assembly.Location)!);
        _processes.Add(Process.Start(start)!);
        return _processes[^1];
    }
}
