using System.Collections.Concurrent;
using System.Globalization;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>
/// Whole jobs on a network that drops, doubles, delays and reorders. Every third has a crash, and every tenth is large enough to spill
/// and to need held payloads. Every fourth has a sick node, and every fiftieth so many nodes that its rounds go up a tree.
/// HISTOSORT_SCHEDULES sets how many run, and HISTOSORT_FIRST_SCHEDULE the first seed, to repeat one that failed.
/// </summary>
public sealed class ScheduleTests
{
    // Each spends most of its time waiting for a retry.
    private const int AtOnce = 8;

    [Fact]
    public async Task Every_schedule_of_faults_gives_the_same_bytes()
    {
        var count = Setting("HISTOSORT_SCHEDULES", 200);
        var seeds = new ConcurrentQueue<int>(Enumerable.Range(Setting("HISTOSORT_FIRST_SCHEDULE", 0), count));
        var failures = new ConcurrentQueue<string>();
        var fired = new ConcurrentDictionary<string, int>();

        // A job that has timed out still runs, and may trip its runner's clean-up. That must not hide its seed.
        var error = await Record.ExceptionAsync(() => Task.WhenAll(Enumerable.Range(0, AtOnce).Select(async _ =>
        {
            using var system = new Runner(fault => fired.AddOrUpdate(fault, 1, (_, times) => times + 1));
            while (seeds.TryDequeue(out var seed))
            {
                if (await Record.ExceptionAsync(() => system.RunAsync(seed)) is { } failure)
                {
                    failures.Enqueue($"HISTOSORT_FIRST_SCHEDULE={seed} failed: {failure}");
                    return;
                }
            }
        })));

        Assert.True(failures.IsEmpty, string.Join('\n', failures));
        Assert.Null(error);
        string[] kinds = [nameof(SortSplit), nameof(AskShard), nameof(MergePiece)];
        Assert.All(count >= 100 ? kinds : [], kind => Assert.InRange(fired.GetValueOrDefault(kind), count / 20, int.MaxValue));
        Assert.All(
            count >= 100 ? Enum.GetNames<Sickness>() : [],
            kind => Assert.InRange(fired.GetValueOrDefault(kind), count / 100, int.MaxValue));
    }

    private static int Setting(string name, int otherwise) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : otherwise;

    private sealed class Runner(Action<string> fired) : FaultySystem
    {
        public async Task RunAsync(int seed)
        {
            var (random, crashes, isLarge) = (new Random(seed), seed % 3 == 0, seed % 10 == 0);
            var input = new KeyedLines(seed, isLarge ? 300 : random.Next(crashes ? 30 : 0, 300), keys: random.Next(1, 50));
            var parts = isLarge ? 6 : random.Next(2) == 0 ? random.Next(1, 7) : default(int?);
            var options = Options(input, (Placement)random.Next(1, 3), parts) with { Unique = random.Next(3) == 0 };

            // Long keys make a round's samples too large for a message, and a node with no memory for runs spills them all.
            var padding = isLarge ? new string('k', 3000) : "";
            string Padded(IEnumerable<string> lines) => string.Concat(lines.Select(line => padding + line));
            File.WriteAllText(options.Inputs[0], Padded(input.Lines));
            options = isLarge ? options with { SplitSize = 64 << 10 } : options;
            using var sick = seed % 4 == 1 ? new SickNode((Sickness)(seed / 4 % Enum.GetValues<Sickness>().Length), random) : null;
            var nodes = StartNodes(memory: isLarge ? 1 << 20 : 64 << 20, count: seed % 50 == 9 ? 20 : 3, sick is null ? null : sick.Hinder);

            // Every job has at least this many messages of each kind, so the crash is certain to come.
            var (kind, nth) = (seed / 3 % 3) switch
            {
                0 => (nameof(SortSplit), random.Next(1, 9)),
                1 => (nameof(AskShard), random.Next(1, 4)),
                _ => (nameof(MergePiece), 1),
            };
            var (crashed, held) = (false, false);
            var crash = Faults.At((_, message) => crashes && message.GetType().Name == kind, nth, Crash);
            Faults.Network = new BadNetwork(seed);
            Faults.DropMessages(random.NextDouble() * 0.1);
            Faults.DuplicateMessages(random.NextDouble() * 0.3);
            Faults.DelayMessages(random.NextDouble() * 0.2, TimeSpan.FromMilliseconds(40));
            Faults.Interceptor = (receiver, message, deliver) =>
            {
                held |= message is AskShards { Question: HeldPayload } or ShardsAnswered { Answer: HeldPayload };
                crash(receiver, message, sick?.Loses(nodes, receiver, message) == true ? () => { } : deliver);
            };

            var report = await Sort(options, nodes, settings => sick is null ? settings : settings with
            {
                Patience = TimeSpan.FromMilliseconds(100),
                OutageTimeout = TimeSpan.FromSeconds(60),
            });
            if (sick?.HasStruck == true)
            {
                fired(sick.Sickness.ToString());
            }

            Assert.Equal(Padded(input.Sorted(options.Unique)), string.Concat(KeyedLines.Read(options.Output!)));
            Assert.True(options.Unique || report.Parts.Max(part => part.Records) - report.Parts.Min(part => part.Records) <= 1);
            Assert.Equal(crashes, crashed);
            Assert.True(!isLarge || (held && report.SpilledBytes > 0), $"held: {held}, spilled: {report.SpilledBytes}");
            Assert.True(Faults is { Dropped: > 0, Duplicated: > 0, Delayed: > 0 });
            (Faults.Interceptor, Faults.Network) = (null, new BadNetwork(seed));

            // A node that the job has gone on without may have missed its one CloseJob, and then waits for its lease.
            await Eventually(async () => sick is not null || (await Task.WhenAll(nodes.Select(IsIdle))).All(idle => idle));
            Array.ForEach(nodes, Sys.Stop);

            void Crash(IActorRef processor)
            {
                crashed = true;
                fired(kind);
                processor.Tell(Kill.Instance);
            }
        }
    }
}
