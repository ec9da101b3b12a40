using System.Globalization;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>
/// Whole jobs on a network that drops, doubles, delays and reorders, with a crash in every third. HISTOSORT_SCHEDULES sets how many
/// run, and HISTOSORT_FIRST_SCHEDULE the first seed, to repeat one that failed.
/// </summary>
public sealed class ScheduleTests
{
    // Each spends most of its time waiting for a retry.
    private const int AtOnce = 8;

    [Fact]
    public async Task Every_schedule_of_faults_gives_the_same_bytes()
    {
        var seeds = new System.Collections.Concurrent.ConcurrentQueue<int>(
            Enumerable.Range(Setting("HISTOSORT_FIRST_SCHEDULE", 0), Setting("HISTOSORT_SCHEDULES", 200)));

        await Task.WhenAll(Enumerable.Range(0, AtOnce).Select(async _ =>
        {
            using var system = new Runner();
            while (seeds.TryDequeue(out var seed))
            {
                var failure = await Record.ExceptionAsync(() => system.RunAsync(seed));
                Assert.True(failure is null, $"HISTOSORT_FIRST_SCHEDULE={seed} failed: {failure}");
            }
        }));
    }

    private static int Setting(string name, int otherwise) =>
        Environment.GetEnvironmentVariable(name) is { } text ? int.Parse(text, CultureInfo.InvariantCulture) : otherwise;

    private sealed class Runner : FaultySystem
    {
        public async Task RunAsync(int seed)
        {
            var random = new Random(seed);
            var input = new KeyedLines(seed, random.Next(300), keys: random.Next(1, 50));
            var parts = random.Next(2) == 0 ? random.Next(1, 7) : default(int?);
            var options = Options(input, (Placement)random.Next(1, 3), parts) with { Unique = random.Next(3) == 0 };
            var nodes = StartNodes();
            var network = Faults.BadNetwork(seed, Sys.Scheduler);
            Faults.Interceptor = seed % 3 != 0
                ? network
                : Faults.At(
                    (_, message) => message is BuildSplit or AskShard or MergePiece,
                    random.Next(1, 60),
                    processor => processor.Tell(Kill.Instance),
                    network);

            var report = await Sort(options, nodes);

            Assert.Equal(string.Concat(input.Sorted(options.Unique)), string.Concat(KeyedLines.Read(options.Output!)));
            Assert.True(options.Unique || report.Parts.Max(part => part.Records) - report.Parts.Min(part => part.Records) <= 1);
            Faults.Interceptor = null;
            await Eventually(async () => (await Task.WhenAll(nodes.Select(IsIdle))).All(idle => idle));
            Array.ForEach(nodes, Sys.Stop);
        }
    }
}
