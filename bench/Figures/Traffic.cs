using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Worker;
using HistoSort.Clustering;
using HistoSort.Hosting;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Files;
using HistoSort.Pipeline.Seams;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;
using ScottPlot;

namespace HistoSort.Figures;

/// <summary>
/// Runs one job on 10, 100 and 1,000 nodes, which are the real actors in one actor system, and counts what each actor sends and
/// receives. No message is lost here, so heartbeats are left out.
/// </summary>
internal static class Traffic
{
    private const int Parts = 16, SplitsPerNode = 4, LinesPerSplit = 250, LineBytes = 17;

    private static readonly int[] s_sizes = [10, 100, 1000];
    private static readonly TimeSpan s_never = TimeSpan.FromHours(1);
    private static readonly ConcurrentDictionary<IActorRef, (long Messages, long Bytes)> s_counts = new();
    private static readonly (string Name, string Prefix)[] s_kinds =
        [("JobActor", "histosort-job-"), ("PartitionCoordinator", "coordinator"), ("the busiest ShardHost", "job-")];

    public static Plot[] Draw()
    {
        var messages = Chart.Create("Real actors: messages in one job", "nodes", "sent and received");
        var bytes = Chart.Create("Real actors: their bytes", "nodes", "sent and received");
        var counts = Array.ConvertAll(s_sizes, Run);
        foreach (var (kind, (name, _)) in s_kinds.Index())
        {
            messages.Series(name, Chart.Palette[kind], Points(counts.Select(run => run[kind].Messages)), logX: true, logY: true);
            bytes.Series(name, Chart.Palette[kind], Points(counts.Select(run => run[kind].Bytes)), logX: true, logY: true);
        }

        messages.Axes.Left.LogTicks([10, 100, 1000, 10_000, 100_000]);
        bytes.Axes.Left.LogTicks([1e4, 1e5, 1e6, 1e7], size => size >= 1e6 ? $"{size / 1e6} MB" : $"{size / 1e3} KB");
        foreach (var plot in new[] { messages, bytes })
        {
            plot.Axes.Bottom.LogTicks([.. s_sizes.Select(nodes => (double)nodes)]);
            plot.ShowLegend(Alignment.UpperLeft);
        }

        return [messages, bytes];
    }

    private static IEnumerable<(double, double)> Points(IEnumerable<long> values) =>
        s_sizes.Zip(values, (nodes, value) => ((double)nodes, (double)value));

    private static (long Messages, long Bytes)[] Run(int count)
    {
        var folder = Directory.CreateTempSubdirectory("histosort-traffic").FullName;
        var (input, random) = (Path.Join(folder, "in"), new Random(count));
        File.WriteAllLines(input, Enumerable.Range(0, count * SplitsPerNode * LinesPerSplit).Select(_ => $"{random.NextInt64():x16}"));
        using var system = ActorSystem.Create("histosort", $"""
            akka.loglevel = OFF
            akka.actor.default-mailbox.mailbox-type = "{typeof(CountingMailbox).AssemblyQualifiedName}"
            """);
        var transport = new ChunkTransport(system) { Retry = s_never, GiveUp = s_never };
        IActorRef[] nodes = [.. Enumerable.Range(0, count).Select(_ =>
            system.ActorOf(NodeActor.Props(NodeSettings.ForFiles([folder], 1, new MemoryBudget(16 << 20), []), transport)))];
        var options = new FileSortOptions
        {
            Inputs = [input],
            Format = new LineFormat(),
            Output = Path.Join(folder, "parts"),
            Parts = Parts,
            SplitSize = LinesPerSplit * LineBytes,
            Partitioning = new PartitionOptions { Strategy = PartitionStrategy.Hss },
            Cluster = new ClusterOptions { Contacts = [], SharedFiles = true },
        };

        s_counts.Clear();
        var report = new FileJob(options, JobRunner.Shared, _ => new Nodes(system, transport, nodes), null, default).Sort();
        Directory.Delete(folder, recursive: true);

        var busiest = Array.ConvertAll(s_kinds, kind =>
            s_counts.Where(actor => actor.Key.Path.Name.StartsWith(kind.Prefix, StringComparison.Ordinal)).Max(actor => actor.Value));
        Console.WriteLine($"{report.Nodes} nodes, {report.Splits} splits, {report.Rounds.Count} rounds; messages and bytes: "
            + string.Join(", ", s_kinds.Zip(busiest, (kind, seen) => $"{kind.Name} {seen}")));
        return busiest;
    }

    private sealed class Nodes(ActorSystem system, ITransport transport, IActorRef[] nodes) : ICluster
    {
        public IReadOnlyList<(int Processors, long Memory)> Capacity => [.. nodes.Select(_ => (1, 16L << 20))];

        public IExecutor Start(IClusterPlan plan, int processors, JobLog log, CancellationToken cancellation) => ActorExecutor.OnNodes(
            system, transport, nodes, plan, new JobSettings { Processors = 1, Heartbeat = s_never, Lease = s_never }, log, cancellation);

        public void Dispose()
        {
        }
    }

    internal sealed class CountingMailbox(Settings settings, Config config)
        : MailboxType(settings, config), IProducesMessageQueue<UnboundedMessageQueue>
    {
        public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new Queue((ExtendedActorSystem)system);
    }

    private sealed class Queue(ExtendedActorSystem system) : IMessageQueue, IUnboundedMessageQueueSemantics
    {
        private static WireSerializer? s_wire;

        private readonly UnboundedMessageQueue _inner = new();

        public bool HasMessages => _inner.HasMessages;

        public int Count => _inner.Count;

        public void Enqueue(IActorRef receiver, Envelope envelope)
        {
            // A host gets its messages from its own node, so their senders have been counted already.
            if (envelope.Message is IWireMessage and not Packet)
            {
                var size = (s_wire ??= new WireSerializer(system)).ToBinary(envelope.Message).Length;
                var isForwarded = receiver.Path.Name.StartsWith("job-", StringComparison.Ordinal)
                    && envelope.Message is not Actors.Protocol.ShardsAnswered;
                foreach (var actor in new[] { receiver, isForwarded ? null : envelope.Sender }.OfType<IActorRef>())
                {
                    s_counts.AddOrUpdate(actor, (1, size), (_, seen) => (seen.Messages + 1, seen.Bytes + size));
                }
            }

            _inner.Enqueue(receiver, envelope);
        }

        public bool TryDequeue(out Envelope envelope) => _inner.TryDequeue(out envelope);

        public void CleanUp(IActorRef owner, IMessageQueue deadletters) => _inner.CleanUp(owner, deadletters);
    }
}
