using Akka.Actor;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>Where a job's processors are, and how its records reach them.</summary>
public enum Placement
{
    Local,
    Streamed,
    SharedFiles,
}

/// <summary>
/// Real file jobs on three real nodes inside one actor system, with <see cref="HistoSort.Testing.Faults"/> between all its actors.
/// </summary>
public abstract class FaultySystem() : SortTestKit(config: Config)
{
    private const string Config = "akka { loggers = [], loglevel = OFF, scheduler.tick-duration = 10ms }";

    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(60);

    private protected TempFolder Temp { get; } = new();

    private protected static Task<T> Soon<T>(Task<T> job) => job.WaitAsync(s_patience);

    private protected static Task Eventually(Func<Task<bool>> condition) => Soon(Task.Run(async () =>
    {
        while (!await condition())
        {
            await Task.Delay(10);
        }

        return true;
    }));

    private protected static async Task<bool> IsIdle(IActorRef node) =>
        await node.Ask<JobsListed>(new ListJobs(), s_patience) is { Jobs: [], MemoryUsed: 0 };

    private protected FileSortOptions Options(KeyedLines input, Placement placement, int? parts)
    {
        var name = TempFolder.NewName();
        return new FileSortOptions
        {
            Inputs = [Temp.Write(name + ".txt", input.Text)],
            Format = KeyedLines.Format,
            Output = Temp[name + ".out"],
            Parts = parts,
            Parallelism = placement == Placement.Local ? 4 : 2,
            SplitSize = Math.Max(1, input.Text.Length / 12),
            TempDirectories = [Temp.Path],
            Partitioning = new PartitionOptions { Strategy = PartitionStrategy.Hss, SamplesPerPart = 20 },
            Cluster = placement == Placement.Local
                ? null
                : new ClusterOptions { Contacts = [], SharedFiles = placement == Placement.SharedFiles },
        };
    }

    private protected IActorRef[] StartNodes(long memory = 64 << 20, int count = 3, Action<Step>? hinder = null) =>
        [.. Enumerable.Range(0, count).Select(node =>
        {
            var files = NodeSettings.ForFiles([Temp.Path], 2, new MemoryBudget(memory), [Temp.Path]);
            var settings = hinder is null ? files : files with
            {
                Workloads = name => (job, given) => new HinderedWorkload(files.Workloads(name)(job, given), node, given, hinder),
            };
            return Sys.ActorOf(NodeActor.Props(settings, Transport()));
        })];

    private protected Task<SortReport> Sort(FileSortOptions options, IActorRef[] nodes, Func<JobSettings, JobSettings>? tune = null)
    {
        // Nothing times out unless a test asks for it, so a slow machine changes no result.
        var settings = new JobSettings
        {
            Processors = 2,
            Heartbeat = TimeSpan.FromMilliseconds(10),
            NodeTimeout = s_patience,
            Lease = s_patience,
        };
        var cluster = new Nodes(Sys, Transport(), nodes, tune?.Invoke(settings) ?? settings);
        return Soon(WorkerThreads.Run(new FileJob(options, Sorter.For(Sys).Jobs, _ => cluster, null, default).Sort));
    }

    protected override void Dispose(bool disposing)
    {
        base.Dispose(disposing);
        Temp.Dispose();
    }

    private protected ChunkTransport Transport() => new(Sys) { Retry = TimeSpan.FromMilliseconds(10), GiveUp = s_patience };

    private sealed class Nodes(ActorSystem system, ITransport transport, IActorRef[] nodes, JobSettings settings) : ICluster
    {
        public IReadOnlyList<(int Processors, long Memory)> Capacity => [.. nodes.Select(_ => (2, 64L << 20))];

        public IExecutor Start(IClusterPlan plan, int processors, JobLog log, CancellationToken cancellation) =>
            ActorExecutor.OnNodes(system, transport, nodes, plan, settings, log, cancellation);

        public void Dispose()
        {
        }
    }
}
