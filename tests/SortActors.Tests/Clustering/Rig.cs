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
        Inputs = [temp.Write(TempFolder.NewName(), text)],
        Format = KeyedLines.Format,
        Output = temp[TempFolder.NewName()],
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

    public static Akka.Cluster.ClusterEvent.CurrentClusterState StateOf(ClusterMember member) =>
        Akka.Cluster.Cluster.Get(member.Process.System).State;

    /// <summary>The ports of the seed and the nodes.</summary>
    public async Task<(int Seed, int[] Nodes)> StartAsync(int nodes)
    {
        var ports = Network.Add();
        await Cluster.AddSeedAsync(new Binding { Port = ports.Port, BindPort = ports.BindPort });
        var added = await Task.WhenAll(Enumerable.Range(0, nodes).Select(_ => AddNodeAsync()));

        // A fault before this would leave members that never heard of each other, who meet only after the patient reach-timeout.
        await Waiting.Until(() => Cluster.Members.All(member =>
            StateOf(member).Members.Count(other => other.Status == Akka.Cluster.MemberStatus.Up) == nodes + 1));
        return (ports.Port, added);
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
    public async Task UntilWhole(int asked, int members)
    {
        var options = Cluster.Options with { Contacts = [$"127.0.0.1:{asked}"] };
        var error = await Record.ExceptionAsync(() => Waiting.Until(async () =>
            (await ClusterClient.SnapshotAsync(options, 0, default)).View!.Members is var seen
            && seen.Length == members && seen.All(member => member.State == MemberState.Up)));
        var states = Cluster.Members.Where(member => !member.Stopped.IsCompleted)
            .Select(member => (member.Address, State: StateOf(member)))
            .Select(of => $"{of.Address}: {string.Join(' ', of.State.Members)}; unreachable {string.Join(' ', of.State.Unreachable)}; "
                + $"seen by {string.Join(' ', of.State.SeenBy)}");
        Assert.True(error is null, error is null ? "" : string.Join('\n', [$"{asked} never saw {members}.", .. Cluster.Log, .. states]));
    }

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
            ConfigFile = Temp.Write(TempFolder.NewName(), $"{File.ReadAllText(Cluster.Options.ConfigFile!)}\n{more}"),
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
