using System.Diagnostics.CodeAnalysis;
using System.Runtime.ExceptionServices;
using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Decides what a job's processors do next. <see cref="Proceed"/> is the whole pipeline, and the whole recovery too: a loss
/// only puts work back in the ledgers.
/// </summary>
internal sealed class JobScheduler(JobContext job, WorkerRegistry roster, IActorRef self, IActorRef coordinator)
{
    // Interruptions that no lost node explains, in one attempt. Only a fault of ours could make this many.
    private const int MostInterruptions = 1000;

    // A processor that has its next work at hand does not wait for the messages that would bring it.
    private const int MostSplitsAtProcessor = 3;
    private const int MostPiecesAtProcessor = 2;

    private readonly SplitTracker _splits = new(job.Plan);
    private readonly Queue<JobCommand> _commands = new();
    private (ShardQuery ShardQuery, NodeState[] Members)? _asked;
    private int _attempt;
    private int _interruptions;
    private bool _planning;

    // By the pieces that earlier attempts at this merge finished.
    private long _mergedBefore;

    public bool HasBegun { get; private set; }

    public void Receive(object message, IActorRef sender)
    {
        var slot = roster.SlotOf(sender);
        switch (message)
        {
            case JobCommand command:
                _commands.Enqueue(command);
                break;
            case Planned planned:
                _planning = false;
                Rethrow(planned.Error);
                _splits.Add(planned.Split);
                _splits.ThrowIfHomeless(roster, "a node was lost");
                break;
            case SplitBuilt built when Finish(slot, task => (task as BuildSplit)?.Split.Number == built.Split):
                job.Log.Built(built.Split, slot.Name, built.Took, built.SpilledBytes, _splits.Built(built));
                job.Settings.Progress?.Report(new SortProgress(SortPhase.Run, _splits.BuiltSize, job.Plan.TotalSize));
                break;
            case InquiryEnded ended when ended.ShardQuery == _asked?.ShardQuery:
                Rethrow(ended.Error);
                Answered();
                break;
            case PieceMerged merged
                when Finish(slot, task => task is MergePiece asked && (asked.Attempt, asked.Piece) == (merged.Attempt, merged.Piece)):
                ((MergeCommand)_commands.Peek()).Pieces.Merged(merged.Piece, merged.Result);
                job.Log.Merged(
                    slot.Name, merged.Exchange, merged.Merge, merged.ExchangedBytes, merged.SpilledBytes, merged.Piece.Attempt > 0);
                break;
            case WorkInterrupted interrupted
                when slot?.Tasks.FindIndex(task => (task as MergePiece)?.Piece == interrupted.Piece) is >= 0 and var index:
                Interrupted(slot, index, interrupted);
                break;
            case WorkFailed failed when slot is not null:
                var error = job.PayloadStore.UnpackError(failed.Error, slot.Member.Name);
                Rethrow(error is BadSplitException ? null : error);
                var bad = (BadSplitException)error;
                _splits.Broken(bad);
                Finish(slot, task => (task as BuildSplit)?.Split.Number == bad.Split);
                break;
        }
    }

    public void Proceed()
    {
        if (!HasBegun && !CanBegin())
        {
            return;
        }

        PlanAhead();
        _splits.ThrowIfBroken();
        if (!_splits.IsComplete)
        {
            Assign(
                slot => _splits.Take(slot) is { } split ? new BuildSplit(job.Id, _attempt, split) : null,
                slot => slot.Tasks.Count < MostSplitsAtProcessor && _splits.HasPlenty(roster.Processors));
            PlanAhead();
            return;
        }

        while (roster.Processors > 0 && _commands.TryPeek(out var command) && Advance(command))
        {
            Complete();
        }
    }

    /// <summary>Repeats every command that has no result yet.</summary>
    public void Remind()
    {
        coordinator.Tell(new Remind(), self);
        foreach (var slot in roster.Slots)
        {
            slot.Tasks.ForEach(task => slot.Processor.Tell(task, self));
        }

        if (_commands.TryPeek(out var command) && command is MergeCommand { Pieces.IsOpen: true })
        {
            ReportMerge(
                _mergedBefore + roster.Members.Sum(member =>
                    member.Report?.Merged is { } merged && merged.Attempt == _attempt ? merged.Amount : 0));
        }
    }

    /// <summary>Starts a new attempt without these processors. Their splits are built again; finished pieces stay finished.</summary>
    public void Lose(IReadOnlyCollection<ProcessorState> slots, string reason)
    {
        _splits.Lose(slots, roster, reason);
        if (slots.Count == 0)
        {
            return;
        }

        (_attempt, _interruptions, _asked) = (_attempt + 1, 0, null);
        coordinator.Tell(new Suspend(), self);
        foreach (var slot in roster.Slots)
        {
            roster.Free(slot, task => task is MergePiece);
        }

        if (_commands.TryPeek(out var command) && command is MergeCommand merge)
        {
            merge.Pieces.Close();
        }
    }

    private static void Rethrow(Exception? error)
    {
        if (error is not null)
        {
            ExceptionDispatchInfo.Throw(error);
        }
    }

    /// <summary>Waits until every node has had its say, so that even a small job is spread over all that have room.</summary>
    private bool CanBegin() => job.Plan.NodesHoldData
        ? roster.Living.All(member => member.IsReady)
        : roster.Ready.Any() && roster.Living.All(member => member.Report?.State > HostState.Opening);

    private void PlanAhead()
    {
        // Splits that only some nodes can read must all be known, or the other nodes would stand idle.
        if (_planning || !_splits.WantsMore || (_splits.Waiting > 0 && !job.Plan.NodesHoldData))
        {
            return;
        }

        var offers = job.Plan.NodesHoldData && !HasBegun ? roster.Members.Select(member => member.Report!.Offer!).ToArray() : null;
        HasBegun = _planning = true;
        WorkerThreads.Start(() =>
        {
            try
            {
                if (offers is not null)
                {
                    job.Plan.Begin(
                        Array.ConvertAll(offers, offer => job.PayloadStore.Unpack(offer, reader => reader.ReadBlob(), job.Ending)));
                }

                self.Tell(new Planned(job.Plan.NextSplit(job.Ending), null));
            }
            catch (Exception error)
            {
                self.Tell(new Planned(null, error));
            }
        });
    }

    /// <summary>Gives work to every idle processor, and then to the least busy ones for as long as they may have more.</summary>
    private void Assign(Func<ProcessorState, IJobMessage?> next, Func<ProcessorState, bool> mayWait)
    {
        roster.Idle.RemoveAll(slot => Give(slot, next(slot)));
        while (roster.LeastBusy is { Tasks.Count: > 0 } least && mayWait(least) && Give(least, next(least)))
        {
        }
    }

    private bool Give(ProcessorState slot, IJobMessage? task)
    {
        if (task is not null)
        {
            slot.Tasks.Add(task);
            slot.Processor.Tell(task, self);
        }

        return task is not null;
    }

    /// <summary>Does what the command needs next, and says whether it is done.</summary>
    private bool Advance(JobCommand command)
    {
        switch (command)
        {
            case LoadCommand load:
                load.Result = _splits.Totals with { Processors = roster.Processors };
                return true;
            case InquireCommand inquire when _asked is null:
                Ask(_ => inquire.ShardQuery);
                return false;
            case MergeCommand { Pieces.IsComplete: true }:
                ReportMerge(long.MaxValue);
                return true;
            case MergeCommand { Pieces.IsOpen: true } merge:
                // A piece that waits for its turn at the output must have no earlier one behind it, as a lost message could make it.
                Assign(
                    slot => merge.Pieces.Take(slot) is { } piece ? new MergePiece(job.Id, _attempt, piece) : null,
                    slot => slot.Tasks.Count < MostPiecesAtProcessor && job.Plan.TakesPiecesInAnyOrder
                        && merge.Pieces.Waiting(slot) > roster.Processors);
                return false;
            case MergeCommand merge when _asked is null:
                // Cuts are kept by attempt, so each set of them has its own.
                _attempt++;
                ReportMerge(_mergedBefore = Amount(merge.Pieces.Done));
                Ask(members => new CutQuery(
                    merge.Partition.Splitters, [.. members.Select(member => member.Report!.Endpoint).OfType<Endpoint>()]));
                return false;
            default:
                return false;
        }
    }

    private void Ask(Func<NodeState[], ShardQuery> inquiry)
    {
        var members = roster.Ready.ToArray();
        _asked = (inquiry(members), members);
        coordinator.Tell(
            new Inquire(_asked.Value.ShardQuery, _attempt, Array.ConvertAll(members, member => member.Node), _splits.Totals.Total.Records),
            self);
    }

    private void Answered()
    {
        var members = _asked!.Value.Members;
        _asked = null;
        if (_commands.Peek() is MergeCommand merge)
        {
            merge.Pieces.Open(members);
        }
        else
        {
            Complete();
        }
    }

    private void Complete()
    {
        job.Log.Update(report => report with
        {
            Records = _splits.Totals.Total.Records,
            Splits = _splits.Count,
            RecoveredSplits = _splits.Recovered,
            Processors = Math.Max(report.Processors, roster.Processors),
            Nodes = roster.Members.Count(member => member.Report?.State == HostState.Ready),
        });
        _commands.Dequeue().Done.SetResult();
    }

    /// <summary>Whether a result answers a command that is still open, which it then closes.</summary>
    private bool Finish([NotNullWhen(true)] ProcessorState? slot, Predicate<IJobMessage> answered)
    {
        if (slot is null || !roster.Free(slot, answered))
        {
            return false;
        }

        slot.Member.Strikes = 0;
        return true;
    }

    /// <summary>The work stays this processor's, and the next heartbeat asks for it again.</summary>
    private void Interrupted(ProcessorState slot, int task, WorkInterrupted interrupted)
    {
        if (interrupted.Peer is { } peer)
        {
            roster.NoteBroken(slot.Member, peer);
        }
        else if (++_interruptions > MostInterruptions)
        {
            throw new SortException("the slices of a part do not add up to its size; nothing was committed");
        }

        if (slot.Tasks[task] is MergePiece merge)
        {
            slot.Tasks[task] = merge with { Piece = ((MergeCommand)_commands.Peek()).Pieces.Again(merge.Piece.Number) };
        }
    }

    private long Amount(Rank size) => _splits.Totals.Total.Bytes > 0 ? size.Bytes : size.Records;

    private void ReportMerge(long done)
    {
        var total = Amount(_splits.Totals.Total);
        job.Settings.Progress?.Report(new SortProgress(SortPhase.Merge, Math.Min(done, total), total));
    }

    private sealed record Planned(PlannedSplit? Split, Exception? Error) : ILocalMessage;
}
