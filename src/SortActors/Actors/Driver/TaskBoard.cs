using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;

namespace HistoSort.Actors.Driver;

/// <summary>
/// The tasks that are out at processors. It sends each until its result comes, and starts a backup of one that is overdue. Work is
/// deterministic, so the first of the two to finish counts, and the other is cancelled.
/// </summary>
internal sealed class TaskBoard(Guid job, WorkerRegistry workers, IActorRef self, Func<TimeSpan> clock, ILoggingAdapter log)
{
    private readonly Pace _sorts = new();
    private readonly Pace _merges = new();
    private long _ids;

    /// <summary>The backups that were started.</summary>
    public int Backups { get; private set; }

    public long NextId() => ++_ids;

    public TaskState Start(ITask command, ProcessorState processor, long size)
    {
        log.Debug("Giving {0} to {1}", command, processor.Name);
        processor.Since = processor.Tasks.Count == 0 ? clock() : processor.Since;
        processor.Tasks.Add(new TaskState(command, processor, size));
        workers.Refile(processor);
        processor.Actor.Tell(command, self);
        return processor.Tasks[^1];
    }

    /// <summary>Takes a task that has succeeded, and cancels its rival.</summary>
    public void Finish(TaskState task, TimeSpan busy)
    {
        var node = task.Processor.Node;
        PaceOf(task).Add(node, task.Size, clock() - task.Processor.Since, busy);
        node.Health.SortTime += task.Command is SortSplit ? busy : default;
        node.Health.BrokenTicks = 0;
        if (task.Rival is { } loser)
        {
            log.Debug("{0} has finished {1} before {2}", task.Processor.Name, task.Command, loser.Processor.Name);
            loser.Processor.Actor.Tell(loser.Command = new CancelTask(job, loser.Command.Id), self);
        }

        Remove(task);
    }

    public void Remove(TaskState task)
    {
        task.Rival?.Rival = null;
        task.Processor.Since = clock();
        task.Processor.Tasks.Remove(task);
        workers.Refile(task.Processor);
    }

    public void Remind(ProcessorState processor) => processor.Tasks.ForEach(task => processor.Actor.Tell(task.Command, self));

    /// <summary>Gives an overdue processor's tasks to idle ones on other nodes too.</summary>
    /// <param name="processor">The processor.</param>
    /// <param name="least">No task is overdue sooner.</param>
    /// <param name="pieces">The pieces of the merge, whose time is guessed from the sort's.</param>
    /// <param name="idle">The processors that could take one.</param>
    /// <param name="copy">Makes a task anew, or gives null if it must not run twice.</param>
    public void BackUp(ProcessorState processor, TimeSpan least, int pieces, IEnumerable<ProcessorState> idle, Func<ITask, ITask?> copy)
    {
        if (processor.Tasks is not [var first, ..] || clock() - processor.Since is var age && age < least
            || age < PaceOf(first).Deadline(first.Size, _sorts.Took / Math.Max(1, pieces)))
        {
            return;
        }

        foreach (var task in processor.Tasks.Where(task => task is { Rival: null, Command: not CancelTask }))
        {
            if (idle.FirstOrDefault(other => other.Node != processor.Node && other.Node.Health.LateTicks == 0) is { } spare
                && copy(task.Command) is { } command)
            {
                log.Info("Job {0}: {1} is overdue at {2}, so {3} does it too", job, task.Command, processor.Name, spare.Name);
                task.Rival = Start(command, spare, task.Size);
                task.Rival.Rival = task;
                Backups++;
            }
        }
    }

    private Pace PaceOf(TaskState task) => task.Command is MergePiece ? _merges : _sorts;
}
