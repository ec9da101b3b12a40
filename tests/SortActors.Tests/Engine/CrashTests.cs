using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Pipeline.Queries;
using HistoSort.Shuffle;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>The last thing that a processor is asked before it dies.</summary>
public enum Moment
{
    Run,
    Sample,
    Rank,
    Cut,
    Merge,
}

public sealed class CrashTests : FaultySystem
{
    private static readonly KeyedLines s_input = new(seed: 3, count: 600);

    public static TheoryData<Moment, Placement, int?> Cases()
    {
        var cases = new TheoryData<Moment, Placement, int?>();
        foreach (var (moment, placement) in Enum.GetValues<Moment>()
            .SelectMany(_ => Enum.GetValues<Placement>(), (moment, placement) => (moment, placement)))
        {
            cases.Add(moment, placement, 9);
            cases.Add(moment, placement, null);
        }

        return cases;
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task A_processor_that_crashes_in_any_phase_changes_no_byte(Moment moment, Placement placement, int? parts)
    {
        // Without parts the pieces of -u go out in order, so the survivors are left waiting behind the lost one.
        var options = Options(s_input, placement, parts) with { Unique = parts is null && placement != Placement.SharedFiles };
        Faults.Interceptor = Faults.At((_, message) => IsAt(moment, message), 2, processor => processor.Tell(Kill.Instance));

        var report = await Sort(options, StartNodes());

        Assert.Equal(string.Concat(s_input.Sorted(options.Unique)), string.Concat(KeyedLines.Read(options.Output!)));
        Assert.InRange(report.RecoveredSplits, 1, report.Splits - 3);
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task A_node_that_stops_in_any_phase_has_its_splits_rebuilt_on_the_others(Moment moment, Placement placement, int? parts)
    {
        var (options, nodes) = (Options(s_input, placement, parts), StartNodes());
        Faults.Interceptor = Faults.At((_, message) => IsAt(moment, message), 2, processor =>
        {
            // The host's stop alone could reach the processor only after a short job has ended.
            Sys.Stop(Parent(processor));
            Sys.Stop(processor);
        });
        if (placement == Placement.Local)
        {
            Assert.StartsWith(
                "no workers are left",
                (await Assert.ThrowsAsync<SortException>(() => Sort(options, nodes))).Message,
                StringComparison.Ordinal);
            Assert.False(Path.Exists(options.Output));
            return;
        }

        var report = await Sort(options, nodes);

        Assert.Equal(string.Concat(s_input.Sorted()), string.Concat(KeyedLines.Read(options.Output!)));
        Assert.InRange(report.RecoveredSplits, 1, report.Splits - 4);
    }

    [Theory]
    [InlineData(Placement.Streamed, 9)]
    [InlineData(Placement.SharedFiles, 9)]
    [InlineData(Placement.SharedFiles, null)]
    public async Task A_node_that_was_given_up_and_then_does_its_old_work_cannot_touch_the_output(Placement placement, int? parts)
    {
        var (options, nodes) = (Options(s_input, placement, parts), StartNodes());
        var (held, paused) = (new List<Action>(), false);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            var isTheirs = receiver.Path.Elements.Contains(nodes[0].Path.Name);
            lock (held)
            {
                paused |= isTheirs && message is MergePiece;
                if (isTheirs && paused)
                {
                    held.Add(deliver);
                    return;
                }
            }

            deliver();
        };

        var report = await Sort(options, nodes, settings => settings with { NodeTimeout = TimeSpan.FromSeconds(1) });
        Faults.Interceptor = null;
        lock (held)
        {
            held.ForEach(deliver => deliver());
        }

        await Eventually(() => IsIdle(nodes[0]));
        Assert.Equal(string.Concat(s_input.Sorted()), string.Concat(KeyedLines.Read(options.Output!)));
        Assert.True(report.RecoveredSplits > 0);
        Assert.Empty(Directory.GetDirectories(Temp.Path, ".histosort*", SearchOption.AllDirectories));
    }

    [Fact]
    public async Task A_stream_that_was_read_once_is_sent_again_to_a_cluster_but_fails_a_local_job_clearly()
    {
        var packed = Options(s_input, Placement.Local, null) with { Output = Temp["in.zst"] };
        await FileSort.SortAsync(packed);
        FileSortOptions From(Placement placement)
        {
            Faults.Interceptor = Faults.At((_, message) => IsAt(Moment.Rank, message), 1, processor => processor.Tell(Kill.Instance));
            return Options(s_input, placement, 3) with { Inputs = [packed.Output] };
        }

        var streamed = From(Placement.Streamed);
        await Sort(streamed, StartNodes());
        var error = await Assert.ThrowsAsync<SortException>(() => Sort(From(Placement.Local) with { Parallelism = 1 }, []));

        Assert.Equal(string.Concat(s_input.Sorted()), string.Concat(KeyedLines.Read(streamed.Output!)));
        Assert.EndsWith("in.zst cannot be read again; run the job again", error.Message, StringComparison.Ordinal);
    }

    [Theory, InlineData(Placement.Streamed), InlineData(Placement.SharedFiles)]
    public async Task Processors_that_met_broken_records_still_rebuild_an_earlier_split(Placement placement)
    {
        // Only the first split is sound, and its node stops once every other processor has a broken one.
        var sound = string.Concat(Enumerable.Repeat("{\"a\":1}\n", 200_000));
        var text = sound + string.Concat(Enumerable.Repeat("{\"a\":1" + new string(' ', sound.Length) + "\n", 5));
        var options = Options(s_input, placement, null) with
        {
            Inputs = [Temp.Write("in.jsonl", text)],
            Format = new JsonLinesFormat(SortColumn.Parse("a")),
            SplitSize = sound.Length,
        };
        var (busy, doomed) = (new HashSet<IActorRef>(), default(IActorRef));
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            lock (busy)
            {
                doomed ??= message is SortSplit { Split.Number: 0 } ? Parent(receiver) : null;
                if (message is SortSplit && busy.Add(receiver) && busy.Count == 6)
                {
                    Sys.Stop(doomed);
                }

                if (message is SortSplit ? !Parent(receiver).Equals(doomed) : message is not WorkFailed || busy.Count == 6)
                {
                    deliver();
                }
            }
        };

        var error = await Assert.ThrowsAsync<SortException>(() => Sort(options, StartNodes()));

        Assert.Contains("in.jsonl: line 200001", error.Message, StringComparison.Ordinal);
    }

    [Theory, InlineData(100), InlineData(null)]
    public async Task Nodes_that_share_the_staging_folder_are_closed_only_after_the_commit(int? parts)
    {
        var (options, early) = (Options(s_input, Placement.SharedFiles, parts), false);
        Faults.Interceptor = (_, message, deliver) =>
        {
            early |= message is CloseJob && !File.Exists(parts is null ? options.Output : Path.Join(options.Output, "_manifest.json"));
            deliver();
        };

        await Sort(options, StartNodes());

        Assert.False(early);
    }

    [Fact]
    public async Task Nodes_free_a_job_whose_driver_falls_silent()
    {
        var (options, nodes, silent) = (Options(s_input, Placement.Streamed, 3), StartNodes(), false);
        Faults.Interceptor = (_, message, deliver) =>
        {
            silent |= message is MergePiece;
            if (!(silent && message is KeepJob or MergePiece or CloseJob))
            {
                deliver();
            }
        };

        await Assert.ThrowsAsync<SortException>(() =>
            Sort(options, nodes, settings => settings with { Lease = TimeSpan.FromMilliseconds(500) }));

        await Eventually(async () => (await Task.WhenAll(nodes.Select(IsIdle))).All(idle => idle));
        Assert.False(Path.Exists(options.Output));
    }

    [Fact]
    public async Task Jobs_that_do_not_fit_a_node_together_take_turns()
    {
        var nodes = StartNodes(memory: 5 << 20)[..1];
        var jobs = Enumerable.Range(0, 3).Select(_ => Options(s_input, Placement.Streamed, 3)).ToArray();
        var (working, overlapped) = (new HashSet<Guid>(), false);
        Faults.Interceptor = (_, message, deliver) =>
        {
            lock (working)
            {
                overlapped |= message is SortSplit build && working.Add(build.Job) && working.Count > 1;
                working.RemoveWhere(job => job == (message as CloseJob)?.Job);
            }

            deliver();
        };

        await Task.WhenAll(jobs.Select(job => Sort(job, nodes)));

        Assert.False(overlapped);
        Assert.All(jobs, job => Assert.Equal(string.Concat(s_input.Sorted()), string.Concat(KeyedLines.Read(job.Output!))));
    }

    [Fact]
    public async Task The_coordinator_hears_once_from_each_node_and_nothing_of_the_payloads()
    {
        var input = new KeyedLines(seed: 5, count: 40, longestPayload: 200_000);
        var (replies, largest) = (new HashSet<(long, IActorRef)>(), 0);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            lock (replies)
            {
                if (message is IWireMessage && receiver.Path.Name == "coordinator")
                {
                    var reply = (ShardsAnswered)message;
                    replies.Add((reply.Request, reply.Node));
                    largest = Math.Max(largest, reply.Answer is InlinePayload inline ? inline.Bytes.Length : int.MaxValue);
                }
            }

            deliver();
        };

        await Sort(Options(input, Placement.Streamed, 4), StartNodes());

        Assert.All(replies.CountBy(reply => reply.Item1), request => Assert.Equal(3, request.Value));
        Assert.InRange(largest, 1, 1000);
    }

    internal static IActorRef Parent(IActorRef actor) => ((IInternalActorRef)actor).Parent;

    internal static bool IsAt(Moment moment, object message) => (moment, message) is
        (Moment.Run, SortSplit) or (Moment.Merge, MergePiece)
        or (Moment.Sample, AskShard { Question: DrawSamples }) or (Moment.Rank, AskShard { Question: RankProbes })
            or (Moment.Cut, AskShard { Question: CutRuns });
}
