using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Shuffle;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Files;

namespace HistoSort.Tests.Engine;

/// <summary>Nodes that live and yet hold a job up. Each stays sick until the job has ended, so the job cannot have waited it out.</summary>
public sealed class SickNodeTests : FaultySystem
{
    private static readonly KeyedLines s_input = new(seed: 11, count: 600);

    [Theory]
    [InlineData(SortPhase.Run, Placement.Streamed, 9, false)]
    [InlineData(SortPhase.Run, Placement.SharedFiles, null, true)]
    [InlineData(SortPhase.Merge, Placement.Streamed, 9, true)]
    [InlineData(SortPhase.Merge, Placement.Streamed, null, false)]
    [InlineData(SortPhase.Merge, Placement.SharedFiles, 9, false)]
    [InlineData(SortPhase.Merge, Placement.SharedFiles, null, true)]
    public async Task Backups_finish_the_tasks_of_a_slow_node(SortPhase phase, Placement placement, int? parts, bool afterItsWork)
    {
        // A task that is held after its work has made its runs, which must not be counted twice.
        var held = 0;
        var nodes = StartNodes(hinder: step =>
        {
            if ((step.Node, step.Phase, step.IsDone) == (0, phase, afterItsWork))
            {
                Interlocked.Increment(ref held);
                step.Cancellation.WaitHandle.WaitOne();
            }
        });

        var report = await AssertSorts(Options(s_input, placement, parts), nodes);

        Assert.True(held > 0 && report.BackupTasks > 0);
    }

    [Fact]
    public async Task A_recovery_does_not_wait_for_the_cancel_of_a_merge_of_the_old_attempt()
    {
        var (merges, isLost, isCutAgain) = (new HashSet<long>(), false, false);
        var nodes = StartNodes(hinder: step =>
        {
            if (step is { Node: 0, Phase: SortPhase.Merge } && !Volatile.Read(ref isCutAgain))
            {
                step.Cancellation.WaitHandle.WaitOne();
            }
        });
        Faults.Interceptor = (_, message, deliver) =>
        {
            lock (merges)
            {
                isCutAgain |= isLost && message is AskShards;
                if (message is MergePiece merge && !isCutAgain)
                {
                    merges.Add(merge.Id);
                }

                // Such a cancel is never answered, and the last piece keeps the merge open until the loss.
                if (message is CancelTask cancel && merges.Contains(cancel.Id))
                {
                    isLost = true;
                    Sys.Stop(nodes[2]);
                    return;
                }

                if (message is MergePiece { Piece.Number: 8 } && !isCutAgain)
                {
                    return;
                }
            }

            deliver();
        };

        await AssertSorts(Options(s_input, Placement.SharedFiles, 9), nodes);

        Assert.True(isCutAgain);
    }

    [Fact]
    public async Task A_task_that_is_only_long_beats_its_backup_whose_runs_are_dropped()
    {
        using var backedUp = new ManualResetEventSlim();
        var (sorted, cancelled) = (0, false);
        var options = Options(s_input, Placement.SharedFiles, 4) with { SplitSize = 1 << 20 };
        var nodes = StartNodes(hinder: step =>
        {
            if (step is { Phase: SortPhase.Run, IsDone: true } && Interlocked.Increment(ref sorted) is <= 2 and var turn)
            {
                if (turn == 1)
                {
                    backedUp.Wait(Waiting.Patience);
                    return;
                }

                backedUp.Set();
                cancelled = step.Cancellation.WaitHandle.WaitOne();
            }
        });

        var report = await AssertSorts(options, nodes);

        Assert.Equal((true, 1), (cancelled, report.Splits));
    }

    [Theory]
    [InlineData(SortPhase.Run, 9, false)]
    [InlineData(SortPhase.Merge, 9, false)]
    [InlineData(SortPhase.Merge, null, true)]
    public async Task A_node_whose_storage_hangs_is_left_behind(SortPhase phase, int? parts, bool isTempDisk)
    {
        // Pieces that go out in order get no backups, so there only the watch on the temporary disk can tell.
        var mended = new TaskCompletionSource();
        var nodes = StartNodes(hinder: step =>
        {
            if ((step.Node, step.Phase) == (0, phase))
            {
                using var call = isTempDisk ? step.Resources.Stalls!.Enter() : default;
                mended.Task.Wait();
            }
        });

        var report = await AssertSorts(Options(s_input, Placement.Streamed, parts) with { Unique = isTempDisk }, nodes);

        Assert.False(await IsIdle(nodes[0]));
        Assert.True(report.RecoveredSplits > 0 || phase == SortPhase.Run);
        mended.SetResult();
        await Eventually(() => IsIdle(nodes[0]));
    }

    [Theory, InlineData(SortPhase.Run), InlineData(SortPhase.Merge)]
    public async Task A_job_ends_on_the_last_node_when_the_storage_of_the_others_hangs(SortPhase phase)
    {
        // The first waits for the second, so that it is never the only one that is late.
        var (mended, both) = (new TaskCompletionSource(), new TaskCompletionSource());
        var hung = 0;
        var nodes = StartNodes(hinder: step =>
        {
            if (step.Node > 0 && step.Phase == phase)
            {
                _ = (Interlocked.Or(ref hung, step.Node) | step.Node) == 3 && both.TrySetResult();
                both.Task.Wait(Waiting.Patience);
                using var call = step.Resources.Stalls!.Enter();
                mended.Task.Wait();
            }
        });

        await AssertSorts(Options(s_input, Placement.Streamed, 9), nodes, nodeTimeout: TimeSpan.FromSeconds(2));

        Assert.Equal(3, hung);
        mended.SetResult();
    }

    [Fact]
    public async Task A_job_goes_on_without_a_node_whose_temporary_disk_fails_and_warns()
    {
        IActorRef Broken() => Sys.ActorOf(NodeActor.Props(
            NodeSettings.ForFiles([Temp.Path], 2, new MemoryBudget(1 << 20), []) with { TempDirectories = [Temp["gone"]] },
            Transport()));

        var report = await AssertSorts(Options(s_input, Placement.Streamed, 3), [Broken(), .. StartNodes()], TimeSpan.FromSeconds(60));
        var error = await Assert.ThrowsAsync<SortException>(() =>
            AssertSorts(Options(s_input, Placement.Streamed, 3), [Broken(), Broken()], TimeSpan.FromSeconds(60)));

        Assert.Matches("^node .*temporary file in '.*gone'.*The job went on without that node$", Assert.Single(report.Warnings));
        Assert.Matches("^node .*temporary file in '.*gone'", error.Message);
    }

    [Fact]
    public async Task A_node_that_was_frozen_starts_afresh_and_finishes_the_job_alone()
    {
        var (options, nodes) = (Options(s_input, Placement.SharedFiles, 9), StartNodes()[..2]);
        var (frozen, thawed) = (false, false);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            frozen |= message is MergePiece;
            if (message is OpenJob { Session: > 0 } && receiver.Equals(nodes[0]))
            {
                thawed = true;
                Sys.Stop(nodes[1]);
            }

            if (thawed || !frozen || !receiver.Path.Elements.Contains(nodes[0].Path.Name))
            {
                deliver();
            }
        };

        var report = await AssertSorts(options, nodes);

        Assert.True(thawed && report.RecoveredSplits >= report.Splits / 2);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task A_job_outlasts_the_loss_of_its_clients_network(bool untilTheNodesFreeIt)
    {
        var (options, nodes) = (Options(s_input, Placement.Streamed, 9), StartNodes());
        var (cut, over, heartbeats) = (false, false, 0);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            // A hundred heartbeats for each node are ten leases.
            cut |= message is MergePiece;
            over |= cut && !untilTheNodesFreeIt && message is KeepJob && Interlocked.Increment(ref heartbeats) > 300;
            over |= message is JobClosed;
            if (over || !cut || message is not IWireMessage or OpenJob)
            {
                deliver();
            }
        };

        var job = Sort(options, nodes, settings => settings with
        {
            Patience = TimeSpan.FromSeconds(30),
            Lease = TimeSpan.FromMilliseconds(100),
            OutageTimeout = TimeSpan.FromSeconds(60),
        });
        await Waiting.Until(() => cut);
        if (untilTheNodesFreeIt)
        {
            // Another job comes to the nodes.
            var other = new OpenJob(Guid.NewGuid(), 0, new InlinePayload([]), null, 1, Waiting.Patience, default);
            Array.ForEach(nodes, node => node.Tell(other, ActorRefs.Nobody));
        }

        var report = await job;

        AssertSorted(options);
        Assert.Equal((true, untilTheNodesFreeIt), (over, report.RecoveredSplits > 0));
    }

    [Fact]
    public async Task A_job_that_hears_from_no_node_fails_in_the_end()
    {
        var options = Options(s_input, Placement.Streamed, 3);
        Faults.Interceptor = (_, message, deliver) => (message is IWireMessage ? null : deliver)?.Invoke();

        var error = await Assert.ThrowsAsync<SortException>(() => Sort(options, StartNodes(), settings =>
            settings with { Patience = TimeSpan.FromMilliseconds(20), OutageTimeout = TimeSpan.FromMilliseconds(100) }));

        Assert.StartsWith("no workers are left: no node has answered for 0.1 s", error.Message, StringComparison.Ordinal);
        Assert.False(Path.Exists(options.Output));
    }

    private static void AssertSorted(FileSortOptions options) =>
        Assert.Equal(string.Concat(s_input.Sorted(options.Unique)), string.Concat(KeyedLines.Read(options.Output!)));

    private async Task<SortReport> AssertSorts(
        FileSortOptions options, IActorRef[] nodes, TimeSpan? patience = null, TimeSpan? nodeTimeout = null)
    {
        // No work is handed out until every node is ready, so that the sick one is sure to get some.
        var (ready, inner) = (new HashSet<IActorRef>(), Faults.Interceptor);
        Faults.Interceptor = (receiver, message, deliver) =>
        {
            lock (ready)
            {
                if (message is HostStatus { State: HostState.Ready } status && ready.Count < nodes.Length)
                {
                    ready.Add(status.Node);
                    receiver.Tell(status with { State = HostState.Opening, Processors = [] });
                    return;
                }
            }

            (inner ?? ((_, _, pass) => pass()))(receiver, message, deliver);
        };

        var report = await Sort(options, nodes, settings => settings with
        {
            Patience = patience ?? TimeSpan.FromMilliseconds(300),
            NodeTimeout = nodeTimeout ?? settings.NodeTimeout,
            OutageTimeout = TimeSpan.FromSeconds(60),
        });
        AssertSorted(options);
        return report;
    }
}
