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
internal sealed class JobScheduler(
    ActorExecutor job,
    WorkerRegistry workers,
    HealthMonitor health,
    TaskBoard tasks,
    IActorRef self,
    IActorRef coordinator,
    ILoggingAdapter log)
{
    // Interruptions that no lost node explains, in one attempt. Only a fault of ours could make this many.
    private const int MostInterruptions = 1000;

    // A processor that has its next task at hand does not wait for the messages that would bring it.
    private const int MostSplitsAtProcessor = 3;
    private const int MostPiecesAtProcessor = 2;

    private readonly SplitTracker _splits = new(job.Source, workers);
    private readonly Queue<JobCommand> _commands = new();

    // Where work is bound to nodes: those for which something has changed since work was last handed out.
    private readonly HashSet<NodeState> _changed = [];
    private RunQuery? _query;
    private int _attempt;
    private int _interruptions;
    private int _ticksWithRoom;
    private bool _planning;
    private long _merged;

    public bool HasBegun { get; private set; }

    private PieceTracker? Pieces => _commands.TryPeek(out var command) ? (command as MergeCommand)?.Pieces : null;

    public void Receive(object message, IActorRef sender)
    {
        switch (message)
        {
            case JobCommand command:
                _commands.Enqueue(command);
                break;
            case ReleaseScratch when _commands.Count == 0:
                workers.Idle.ToList().ForEach(idle => idle.Actor.Tell(message, self));
                break;
            case SplitPlanned planned:
                _planning = false;
                _splits.Add(planned.Split);
                _changed.UnionWith(planned.Split?.Nodes?.Select(node => workers.Nodes[node]) ?? []);
                break;
            case QueryEnded ended when ended.Query == _query?.Query:
                OnQueryEnded();
                break;
            case ITaskResult result when workers.FindProcessor(sender)?.Tasks.Find(open => open.Command.Id == result.Id) is { } task:
                _changed.Add(task.Processor.Node);
                OnResult(task, result);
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
            Assign(MostSplitsAtProcessor, GiveSplit);
            PlanAhead();
            return;
        }

        while (workers.Processors > 0 && _commands.TryPeek(out var command) && Advance(command))
        {
            CompleteCommand();
        }
    }

    /// <summary>The job's heartbeat: repeats the open question, and reports the merge's progress.</summary>
    public void Tick()
    {
        coordinator.Tell(new Remind(), self);
        _ticksWithRoom += workers.Ready.Count > 0 ? 1 : 0;
        if (Pieces is { IsOpen: true })
        {
            ReportMerge(_merged);
        }
    }

    /// <summary>A node's heartbeat: repeats its tasks, and backs up those that are overdue.</summary>
    public void Tick(NodeState node)
    {
        foreach (var processor in node.Processors)
        {
            tasks.Remind(processor);
            if (job.Settings.Patience is { } patience)
            {
                tasks.BackUp(processor, patience / 2, Pieces?.Partition.Count ?? 1, workers.Idle.Where(MayWork), CopyOf);
            }
        }
    }

    public void Reported(NodeState node, HostStatus? before, HostStatus report)
    {
        _merged += report.Merged.AmountIn(_attempt) - (before?.Merged.AmountIn(_attempt) ?? 0);
        _changed.Add(node);
    }

    /// <summary>Starts a new attempt without these processors. Their splits are sorted again, and finished pieces stay finished.</summary>
    public void Lose(NodeState node, IReadOnlyCollection<ProcessorState> processors, string reason)
    {
        foreach (var task in processors.SelectMany(processor => processor.Tasks).Where(task => task.Rival is not null))
        {
            task.Rival!.Rival = null;
            HandOver(task, task.Rival);
        }

        var splits = _splits.Lose(node, processors, reason);
        log.Info("Job {0}: {1}, so {2} splits are sorted again", job.Id, reason, splits);
        job.Log.State.Recover($"{reason}, so {splits} splits are sorted again");
        _changed.UnionWith(workers.Ready);
        if (processors.Count > 0)
        {
            (_attempt, _interruptions, _query) = (_attempt + 1, 0, null);
            coordinator.Tell(new Suspend(), self);

            // A cancel may be queued behind a merge that waits for the lost node. Only the next cut ends that, so it must not wait for it.
            var cutsAgain = Pieces is { IsOpen: true, IsComplete: false };
            Pieces?.Close();
            workers.Ready.SelectMany(ready => ready.Processors).SelectMany(processor => processor.Tasks)
                .Where(task => task.Command is MergePiece || (cutsAgain && task.Command is CancelTask)).ToList().ForEach(tasks.Remove);
        }
    }

    /// <summary>A broken record fails the job once the earlier splits are known to be sound.</summary>
    public void Broken(BadSplitException bad) => _splits.Broken(bad);

    /// <summary>The split of a task that has lost, or whose processor is lost, now rests with its rival.</summary>
    private static void HandOver(TaskState from, TaskState to)
    {
        if (to.Command is SortSplit sort)
        {
            from.Processor.Splits.Remove(sort.Split.Number);
            to.Processor.Splits.Add(sort.Split.Number);
        }
    }

    /// <summary>Waits a while for every node to answer, so that even a small job is spread over all that have room.</summary>
    private bool CanBegin() => job.NodesHoldData
        ? workers.Ready.Count == workers.Living.Count
        : workers.Ready.Count > 0 && (workers.Opening.Count == 0 || _ticksWithRoom * job.Settings.Heartbeat > job.Settings.Patience);

    private void OnResult(TaskState task, ITaskResult result)
    {
        var processor = task.Processor;
        switch (task.Command, result)
        {
            case (SortSplit, SplitSorted sorted):
                HandOver(task.Rival ?? task, task);
                tasks.Finish(task, sorted.Busy);
                var (recovery, size) = _splits.Sorted(sorted.Result);
                job.Log.Sorted(processor.Name, sorted.Result, recovery, size, job.Source.TotalSize);
                break;
            case (MergePiece merge, PieceMerged merged):
                tasks.Finish(task, merged.Busy);
                Pieces!.Merged(merge.Piece, merged.Result.Merged);
                job.Log.Merged(processor.Name, merged.Result, recovery: merge.Piece.Attempt > 0);
                break;
            case (not CancelTask, WorkInterrupted interrupted):
                // The task stays this processor's, and the next heartbeat asks for it again.
                log.Debug("The work of {0} was interrupted, and will be asked for again", processor.Name);
                CountInterruption(processor.Node, interrupted.Peer);
                task.Command = Renewed(task.Command);
                break;
            case (CancelTask, TaskCancelled) or (not CancelTask, WorkFailed):
                tasks.Remove(task);
                break;
        }
    }

    private void CountInterruption(NodeState node, Endpoint? peer)
    {
        if (peer is not null)
        {
            health.NoteBrokenConnection(node, peer);
        }
        else if (++_interruptions > MostInterruptions)
        {
            throw new SortException("the slices of a part do not add up to its size; nothing was committed");
        }
    }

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

    /// <summary>
    /// Offers work to the least busy processor until that one takes none, or where work is bound to nodes, to those of each.
    /// </summary>
    private void Assign(int mostTasks, Func<ProcessorState, bool> give)
    {
        Func<ProcessorState?>[] pools = job.NodesHoldData
            ? [.. _changed.Select(node => (Func<ProcessorState?>)(() => node.Processors.MinBy(processor => processor.Tasks.Count)))]
            : [() => workers.LeastBusyFirst.FirstOrDefault(MayWork)];
        _changed.Clear();
        foreach (var leastBusy in pools)
        {
            while (leastBusy() is { } processor && processor.Tasks.Count < mostTasks && give(processor))
            {
            }
        }
    }

    /// <summary>A node that came after the runs were cut does not know where the slices are.</summary>
    private bool MayWork(ProcessorState processor) => Pieces is not { IsOpen: true } || Pieces.Knows(processor.Node);

    private bool GiveSplit(ProcessorState processor)
    {
        var planned = processor.Tasks.Count == 0 || _splits.HasPlenty(workers.Processors) ? _splits.Take(processor) : null;
        if (planned is not null)
        {
            tasks.Start(new SortSplit(job.Id, tasks.NextId(), _attempt, planned.Split), processor, planned.Size);
        }

        return planned is not null;
    }

    private bool GivePiece(ProcessorState processor)
    {
        // Where pieces wait for their turn at the output, none may queue at a processor: a lost message could put an earlier one behind it.
        var mayQueue = Pieces!.Partition.Layout.AnyOrder && Pieces.WaitingFor(processor.Node) > workers.Processors;
        var piece = processor.Tasks.Count == 0 || mayQueue ? Pieces.Take(processor.Node) : null;
        if (piece is not null)
        {
            tasks.Start(new MergePiece(job.Id, tasks.NextId(), _attempt, piece), processor, piece.Size.Amount);
        }

        return piece is not null;
    }

    /// <summary>A piece that waits for its turn at the output is overdue through no fault of its own, so it gets no backup.</summary>
    private ITask? CopyOf(ITask command) => command switch
    {
        SortSplit sort when _splits.IsRepeatable(sort.Split) => Renewed(sort),
        MergePiece merge when Pieces is { Partition: { Layout.AnyOrder: true } or { Count: 1 } } => Renewed(merge),
        _ => null,
    };

    private ITask Renewed(ITask command) => command is MergePiece merge
        ? merge with { Id = tasks.NextId(), Piece = Pieces!.NextAttempt(merge.Piece.Number) }
        : (SortSplit)command with { Id = tasks.NextId() };

    /// <summary>Does what the command needs next, and says whether it is done.</summary>
    private bool Advance(JobCommand command)
    {
        switch (command)
        {
            case MergeCommand { Pieces: { IsOpen: true, IsComplete: false } }:
                Assign(MostPiecesAtProcessor, GivePiece);
                return false;
            case { } when !workers.IsIdle || _query is not null:
                // A task that has lost a race must first let go of its runs or its output.
                return false;
            case LoadCommand load:
                load.Result = _splits.Totals with { Processors = workers.Processors, OnCluster = job.ClusterPlan is not null };
                return true;
            case QueryCommand query:
                StartQuery(query.Query, cuts: false);
                return false;
            case MergeCommand { Pieces: { IsComplete: false } pieces }:
                // Shards keep their cuts by attempt, so each set of cuts gets an attempt of its own.
                _attempt++;
                ReportMerge(_merged = pieces.Done.Amount);
                StartQuery(new CutQuery(pieces.Partition.Splitters), cuts: true);
                return false;
            default:
                ReportMerge(long.MaxValue);
                return true;
        }
    }

    private void StartQuery(ShardQuery query, bool cuts)
    {
        var nodes = workers.Ready.OrderBy(node => node.Index).ToArray();
        Endpoint[] holders = cuts ? [.. nodes.Select(node => node.Report!.Endpoint).OfType<Endpoint>()] : [];
        _query = new RunQuery(query, _attempt, Array.ConvertAll(nodes, node => node.Actor), _splits.Totals.Total.Records, holders);
        coordinator.Tell(_query, self);
    }

    private void OnQueryEnded()
    {
        var asked = _query!.Nodes;
        _query = null;
        if (Pieces is { } pieces)
        {
            pieces.Open([.. asked.Select(node => workers.Find(node)!)]);
            _changed.UnionWith(workers.Ready);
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
            BackupTasks = tasks.Backups,
            Processors = Math.Max(report.Processors, workers.Processors),
            Nodes = Math.Max(report.Nodes, workers.Ready.Count),
        });
        _commands.Dequeue().Done.SetResult();
    }

    private void ReportMerge(long done)
    {
        var total = _splits.Totals.Total.Amount;
        job.Log.Progress.Report(new SortProgress(SortPhase.Merge, Math.Min(done, total), total));
    }
}
