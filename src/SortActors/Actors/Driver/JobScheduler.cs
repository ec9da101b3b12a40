using System.Runtime.ExceptionServices;
using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Decides what a job's processors do next. Recovery has no path of its own: a loss puts work back into the trackers, and
/// <see cref="Proceed"/> hands it out again.
/// </summary>
internal sealed class JobScheduler(ActorExecutor job, WorkerRegistry workers, IActorRef self, IActorRef coordinator, ILoggingAdapter log)
{
    // Interruptions that no lost node explains, in one attempt. Only a fault of ours could make this many.
    private const int MostInterruptions = 1000;

    // A processor that has its next task at hand does not wait for the messages that would bring it.
    private const int MostSplitsAtProcessor = 3;
    private const int MostPiecesAtProcessor = 2;

    private readonly SplitTracker _splits = new(job.Source);
    private readonly Queue<JobCommand> _commands = new();
    private RunQuery? _query;
    private int _attempt;
    private int _interruptions;
    private bool _planning;

    // The amount that earlier attempts at the current merge finished.
    private long _mergedBefore;

    public bool HasBegun { get; private set; }

    private PieceTracker? Pieces => _commands.TryPeek(out var command) ? (command as MergeCommand)?.Pieces : null;

    public void Receive(object message, IActorRef sender)
    {
        var processor = workers.FindProcessor(sender);
        switch (message)
        {
            case JobCommand command:
                _commands.Enqueue(command);
                break;
            case ReleaseScratch when _commands.Count == 0:
                workers.Processors.ToList().ForEach(idle => idle.Actor.Tell(message, self));
                break;
            case SplitPlanned planned:
                _planning = false;
                _splits.Add(planned.Split);
                _splits.ThrowIfUnreadable(workers, "a node was lost");
                break;
            case SplitSorted sorted when processor?.TaskFor(sorted.Result.Split) is { } task:
                workers.Finish(processor, task);
                var (recovery, size) = _splits.Sorted(sorted.Result);
                job.Log.Sorted(processor.Name, sorted.Result, recovery, size, job.Source.TotalSize);
                break;
            case QueryEnded ended when ended.Query == _query?.Query:
                OnQueryEnded();
                break;
            case PieceMerged merged when processor?.TaskFor(merged.Piece) is { } task && task.Attempt == merged.Attempt:
                workers.Finish(processor, task);
                Pieces!.Merged(merged.Piece, merged.Result.Merged);
                job.Log.Merged(processor.Name, merged.Result, recovery: merged.Piece.Attempt > 0);
                break;
            case WorkInterrupted { Piece: null } interrupted when processor?.Tasks.Exists(task => task is SortSplit) == true:
                OnInterrupted(processor, interrupted.Peer);
                break;
            case WorkInterrupted { Piece: { } piece } interrupted when processor?.TaskFor(piece) is { } task:
                OnInterrupted(processor, interrupted.Peer);
                processor.Tasks[processor.Tasks.IndexOf(task)] = task with { Piece = Pieces!.NextAttempt(piece.Number) };
                break;
            case WorkFailed failed when processor is not null:
                OnFailed(processor, job.Payloads.UnpackError(failed.Error, processor.Node.Name));
                break;
        }
    }

    /// <summary>Hands out whatever can be done now. It runs after every message.</summary>
    public void Proceed()
    {
        if (!HasBegun && !CanBegin())
        {
            return;
        }

        _splits.ThrowIfBroken();
        if (!_splits.IsComplete)
        {
            Assign(() => _splits.Waiting > 0, MostSplitsAtProcessor, NextSplitFor);
            PlanAhead();
            return;
        }

        while (workers.Processors.Count > 0 && _commands.TryPeek(out var command) && Advance(command))
        {
            CompleteCommand();
        }
    }

    /// <summary>Repeats every command that has no result yet, and reports the merge's progress.</summary>
    public void Remind()
    {
        coordinator.Tell(new Remind(), self);
        foreach (var processor in workers.Processors)
        {
            processor.Tasks.ForEach(task => processor.Actor.Tell(task, self));
        }

        if (Pieces is { IsOpen: true })
        {
            ReportMerge(_mergedBefore + workers.Nodes.Sum(node => node.Report?.Merged.AmountIn(_attempt) ?? 0));
        }
    }

    /// <summary>Starts a new attempt without these processors. Their splits are sorted again, and finished pieces stay finished.</summary>
    public void Lose(IReadOnlyCollection<ProcessorState> processors, string reason)
    {
        var splits = _splits.Lose(processors, workers, reason);
        log.Info("Job {0}: {1}, so {2} splits are sorted again", job.Id, reason, splits);
        job.Log.State.Recover($"{reason}, so {splits} splits are sorted again");
        if (processors.Count > 0)
        {
            (_attempt, _interruptions, _query) = (_attempt + 1, 0, null);
            coordinator.Tell(new Suspend(), self);
            workers.CancelMerges();
            Pieces?.Close();
        }
    }

    /// <summary>Waits until every node has answered, so that even a small job is spread over all that have room.</summary>
    private bool CanBegin() => job.NodesHoldData
        ? workers.Living.All(node => node.IsReady)
        : workers.Ready.Any() && workers.Living.All(node => node.Report?.State > HostState.Opening);

    private void PlanAhead()
    {
        // Splits that only some nodes can read must all be known, or the other nodes would stand idle.
        if (_planning || !_splits.WantsMore || (_splits.Waiting > 0 && !job.NodesHoldData))
        {
            return;
        }

        var inventories = job.NodesHoldData && !HasBegun ? workers.Nodes.Select(node => node.Report!.Inventory!).ToArray() : null;
        HasBegun = _planning = true;
        Blocking.After(job.Source.WhenReady(job.Ending), () => self.TellResult(() =>
        {
            if (inventories is not null)
            {
                job.ClusterPlan!.Begin([.. inventories.Select(payload => job.Payloads.Unpack(payload, BinaryIo.ReadBlob, job.Ending))]);
            }

            return new SplitPlanned(job.Source.NextSplit(job.Ending));
        }, error => new EndJob(error)));
    }

    /// <summary>Offers work to the processors, the least busy first, for as long as there is any.</summary>
    private void Assign(Func<bool> hasWork, int mostTasks, Func<ProcessorState, IJobMessage?> nextFor)
    {
        foreach (var processor in workers.WithFewerTasksThan(mostTasks).TakeWhile(_ => hasWork()))
        {
            if (nextFor(processor) is { } task)
            {
                log.Debug("Giving {0} to {1}", task, processor.Name);
                workers.Start(processor, task);
                processor.Actor.Tell(task, self);
            }
        }
    }

    private SortSplit? NextSplitFor(ProcessorState processor) =>
        (processor.Tasks.Count == 0 || _splits.HasPlenty(workers.Processors.Count)) && _splits.Take(processor) is { } split
            ? new SortSplit(job.Id, _attempt, split)
            : null;

    // Where pieces wait for their turn at the output, none may queue at a processor: a lost message could put an earlier one behind it.
    private MergePiece? NextPieceFor(ProcessorState processor) =>
        (processor.Tasks.Count == 0 || (Pieces!.Partition.Layout.AnyOrder && Pieces.WaitingFor(processor.Node) > workers.Processors.Count))
        && Pieces!.Take(processor.Node) is { } piece
            ? new MergePiece(job.Id, _attempt, piece)
            : null;

    /// <summary>Does what the command needs next, and says whether it is done.</summary>
    private bool Advance(JobCommand command)
    {
        switch (command)
        {
            case LoadCommand load:
                load.Result = _splits.Totals with { Processors = workers.Processors.Count, OnCluster = job.ClusterPlan is not null };
                return true;
            case QueryCommand query when _query is null:
                StartQuery(query.Query, []);
                return false;
            case MergeCommand { Pieces.IsComplete: true }:
                ReportMerge(long.MaxValue);
                return true;
            case MergeCommand { Pieces: { IsOpen: true } pieces }:
                Assign(() => pieces.Waiting > 0, MostPiecesAtProcessor, NextPieceFor);
                return false;
            case MergeCommand merge when _query is null:
                // Shards keep their cuts by attempt, so each set of cuts gets an attempt of its own.
                _attempt++;
                ReportMerge(_mergedBefore = merge.Pieces.Done.Amount);
                StartQuery(
                    new CutQuery(merge.Pieces.Partition.Splitters),
                    [.. workers.Ready.Select(node => node.Report!.Endpoint).OfType<Endpoint>()]);
                return false;
            default:
                return false;
        }
    }

    private void StartQuery(ShardQuery query, Endpoint[] holders)
    {
        _query = new RunQuery(query, _attempt, [.. workers.Ready.Select(node => node.Actor)], _splits.Totals.Total.Records, holders);
        coordinator.Tell(_query, self);
    }

    private void OnQueryEnded()
    {
        var asked = _query!.Nodes;
        _query = null;
        if (Pieces is { } pieces)
        {
            pieces.Open([.. asked.Select(workers.FindLiving).OfType<NodeState>()]);
        }
        else
        {
            CompleteCommand();
        }
    }

    private void CompleteCommand()
    {
        job.Log.Update(report => report with
        {
            RecoveredSplits = _splits.Recovered,
            Processors = Math.Max(report.Processors, workers.Processors.Count),
            Nodes = workers.Nodes.Count(node => node.Report?.State == HostState.Ready),
        });
        _commands.Dequeue().Done.SetResult();
    }

    /// <summary>The task stays this processor's, and the next heartbeat asks for it again.</summary>
    private void OnInterrupted(ProcessorState processor, Endpoint? peer)
    {
        log.Debug("The work of {0} was interrupted, and will be asked for again", processor.Name);
        if (peer is not null)
        {
            workers.NoteBrokenConnection(processor.Node, peer);
        }
        else if (++_interruptions > MostInterruptions)
        {
            throw new SortException("the slices of a part do not add up to its size; nothing was committed");
        }
    }

    /// <summary>A broken record fails the job once the earlier splits are known to be sound. Any other error fails it at once.</summary>
    private void OnFailed(ProcessorState processor, Exception error)
    {
        if (error is not BadSplitException bad)
        {
            ExceptionDispatchInfo.Throw(error);
            return;
        }

        _splits.Broken(bad);
        if (processor.TaskFor(bad.Split) is { } task)
        {
            workers.Finish(processor, task);
        }
    }

    private void ReportMerge(long done)
    {
        var total = _splits.Totals.Total.Amount;
        job.Log.Progress?.Report(new SortProgress(SortPhase.Merge, Math.Min(done, total), total));
    }
}
