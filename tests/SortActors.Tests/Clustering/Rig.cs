using HistoSort.Clustering;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Clustering;

/// <summary>How records travel between processes.</summary>
public enum Carrier
{
    Direct,
    Messages,
}

/// <summary>A <see cref="TestCluster"/> whose members all sit behind a <see cref="Clustering.Network"/>, and a job to run on it.</summary>
internal sealed class Rig(Carrier carrier = Carrier.Direct, string hocon = "") : IAsyncDisposable
{
    public TestCluster Cluster { get; } = new($"{Choosing(carrier)}\n{hocon}");

    public Network Network { get; } = new();

    public TempFolder Temp { get; } = new();

    public static string Choosing(Carrier carrier) => carrier == Carrier.Messages ? "histosort.cluster.direct.enabled = off" : "";

    public static FileSortOptions Job(TempFolder temp, string text, ClusterOptions cluster) => new()
    {
        Inputs = [temp.Write(Path.GetRandomFileName(), text)],
        Format = KeyedLines.Format,
        Output = temp[Path.GetRandomFileName()],
        SplitSize = Math.Max(1, text.Length / 24),
        Cluster = cluster,
    };

    /// <summary>Sorts, and runs <paramref name="fault"/> on the job's own thread when it first reports the phase.</summary>
    public static Task<SortReport> Sort(FileSortOptions job, SortPhase phase = SortPhase.Run, Action? fault = null) =>
        FileSort.SortAsync(job, new Trigger(phase, fault)).WaitAsync(Waiting.Patience);

    public static async Task<SortReport> AssertSorts(
        KeyedLines input, FileSortOptions job, SortPhase phase = SortPhase.Run, Action? fault = null)
    {
        var report = await Sort(job, phase, fault);
        Assert.True(string.Concat(input.Sorted()) == string.Concat(KeyedLines.Read(job.Output!)), "The output is not the sorted input.");
        return report;
    }

    /// <summary>The ports of the seed and the nodes.</summary>
    public async Task<(int Seed, int[] Nodes)> StartAsync(int nodes)
    {
        var ports = Network.Add();
        await Cluster.AddSeedAsync(new Binding { Port = ports.Port, BindPort = ports.BindPort });
        return (ports.Port, await Task.WhenAll(Enumerable.Range(0, nodes).Select(_ => AddNodeAsync())));
    }

    public async Task<int> AddNodeAsync()
    {
        var ports = Network.Add();
        var options = Configured($"histosort.cluster.direct {{ port = {ports.DirectBindPort}, public-port = {ports.DirectPort} }}");
        await Cluster.AddNodeAsync(new Binding { Port = ports.Port, BindPort = ports.BindPort }, options: options);
        return ports.Port;
    }

    /// <summary>A job whose client's Akka port is behind the network too.</summary>
    public FileSortOptions Job(KeyedLines input, int nodes, bool sharedFiles = false)
    {
        var ports = Network.Add();
        var options = Configured($"{ClusterConfig.Tcp} {{ port = {ports.BindPort}, public-port = {ports.Port} }}");
        return Job(Temp, input.Text, options with { MinNodes = nodes, SharedFiles = sharedFiles });
    }

    /// <summary>Waits until this member sees exactly so many members, all up.</summary>
    public Task UntilWhole(int asked, int members) => Waiting.Until(async () =>
    {
        var view = (await ClusterClient.SnapshotAsync(Cluster.Options with { Contacts = [$"127.0.0.1:{asked}"] }, 0, default)).View!;
        return view.Members.Length == members && view.Members.All(member => member.State == MemberState.Up);
    });

    public async ValueTask DisposeAsync()
    {
        Network.Heal();
        await Cluster.DisposeAsync();
        Network.Dispose();
        Temp.Dispose();
    }

    private ClusterOptions Configured(string more) =>
        Cluster.Options with
        {
            ConfigFile = Temp.Write(Path.GetRandomFileName(), $"{File.ReadAllText(Cluster.Options.ConfigFile!)}\n{more}"),
        };

    private sealed class Trigger(SortPhase phase, Action? fault) : IProgress<SortProgress>
    {
        private Action? _fault = fault;

        public void Report(SortProgress value)
        {
            if (value.Phase == phase)
            {
                Interlocked.Exchange(ref _fault, null)?.Invoke();
            }
        }
    }
}
