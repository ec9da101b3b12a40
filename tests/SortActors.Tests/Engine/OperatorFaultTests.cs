using System.Collections.Concurrent;
using Akka.Actor;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary><c>--count</c> and <c>--limit</c> shrink each split, so a split that is sorted again must shrink the same way.</summary>
public sealed class OperatorFaultTests : FaultySystem
{
    private const int Limit = 45;

    private static readonly KeyedLines s_input = new(seed: 5, count: 900, keys: 80);

    public static TheoryData<string, Moment, Placement, bool> Cases()
    {
        var cases = new TheoryData<string, Moment, Placement, bool>();
        foreach (var (i, op) in new[] { "count", "limit", "count limit", "unique limit" }.Index())
        {
            foreach (var moment in new[] { Moment.Run, Moment.Cut, Moment.Merge })
            {
                cases.Add(op, moment, (Placement)((i + (int)moment) % 3), false);
                cases.Add(op, moment, i % 2 == 0 ? Placement.Streamed : Placement.SharedFiles, true);
            }
        }

        cases.Add("count", Moment.Rank, Placement.Local, false);
        cases.Add("limit", Moment.Rank, Placement.Streamed, true);
        return cases;
    }

    [Theory, MemberData(nameof(Cases))]
    public async Task A_lost_processor_or_node_changes_no_count_and_no_first_record(
        string op, Moment moment, Placement placement, bool killsNode)
    {
        var options = Options(s_input, placement, op == "limit" ? 3 : null) with
        {
            Count = op.Contains("count", StringComparison.Ordinal),
            Unique = op.Contains("unique", StringComparison.Ordinal),
            Limit = op.Contains("limit", StringComparison.Ordinal) ? Limit : null,
        };
        var fired = Kill(moment, killsNode);

        var report = await Sort(options, StartNodes());

        Assert.True(fired.Task.IsCompleted);
        Assert.InRange(report.RecoveredSplits, await fired.Task ? 1 : 0, report.Splits);
        Assert.Equal((s_input.Lines.Length, Expected(options)), (report.Records, string.Concat(KeyedLines.Read(options.Output!))));
    }

    [Theory, InlineData(Placement.Local), InlineData(Placement.Streamed), InlineData(Placement.SharedFiles)]
    public async Task A_limit_reads_many_files_as_one_split_and_recovers_it(Placement placement)
    {
        var options = Options(s_input, placement, null) with
        {
            Inputs = [.. s_input.Lines.Chunk(30).Select((lines, i) => Temp.Write($"in-{i}", string.Concat(lines)))],
            Limit = Limit,
            SplitSize = null,
            Parts = 2,
        };
        var fired = Kill(Moment.Run, killsNode: placement != Placement.Local);

        var report = await Sort(options, StartNodes());

        Assert.Equal((true, 1, 1), (fired.Task.IsCompleted, report.Splits, report.RecoveredSplits));
        Assert.Equal(Expected(options), string.Concat(KeyedLines.Read(options.Output!)));
    }

    private static string Expected(FileSortOptions options)
    {
        var all = options.Count
            ? s_input.Sorted().GroupBy(KeyedLines.KeyOf).Select(key => $"{key.Count(),7} {key.First()}")
            : s_input.Sorted(options.Unique);
        return string.Concat(all.Take((int)(options.Limit ?? int.MaxValue)));
    }

    /// <summary>The result is set when the fault strikes, and says whether its victim had been given a split.</summary>
    private TaskCompletionSource<bool> Kill(Moment moment, bool killsNode)
    {
        var (fired, sorting) = (new TaskCompletionSource<bool>(), new ConcurrentDictionary<IActorRef, bool>());
        Faults.Interceptor = Faults.At(
            (receiver, message) =>
            {
                _ = CrashTests.IsAt(Moment.Run, message) && sorting.TryAdd(receiver, true);
                return CrashTests.IsAt(moment, message);
            },
            1,
            processor =>
            {
                fired.SetResult(sorting.ContainsKey(processor));
                Sys.Stop(killsNode ? CrashTests.Parent(processor) : processor);
            });
        return fired;
    }
}
