using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Worker;

/// <summary>Host to processor: a question for its shard.</summary>
internal sealed record AskShard(int Attempt, long Round, Question Question) : ILocalMessage;

/// <summary>Processor to host: the answer, or what was thrown in its place. A question that was cancelled has neither.</summary>
internal sealed record ShardAnswered(long Round, Answer? Answer, Exception? Error) : ILocalMessage;

/// <summary>
/// Owns one shard. It sorts splits into it, answers the coordinator's questions from it, and merges the pieces that it is given. The
/// work itself runs on a worker thread, one task at a time, so the actor always answers. A command that comes again is done once.
/// </summary>
internal sealed class ProcessorActor : UntypedActor
{
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly SerialWorkQueue _queue = new();
    private readonly Dictionary<long, Work> _tasks = [];
    private readonly HostedJob _job;
    private readonly Processor _processor;

    // Other processors' threads read the shard in place, so it is freed only when the last of them is done.
    private readonly RefCount _users;
    private readonly Lifetime _life;
    private Lifetime _attemptLife;
    private int _attempt;

    private ProcessorActor(HostedJob job, IDisposable jobUse)
    {
        (_job, _processor, _life) = (job, new Processor(job.Workload!), new Lifetime(job.Closing));
        _attemptLife = new Lifetime(_life.Token);
        _users = new RefCount(() =>
        {
            using (jobUse)
            {
                _processor.Dispose();
            }
        });
        job.Shuffle.Add(_processor.Shard, _users);
    }

    /// <summary>Only a user of the job may call it. The actor is a user from then on.</summary>
    public static Props Props(HostedJob job)
    {
        var use = job.Users.TryEnter() ?? throw new ObjectDisposedException(nameof(HostedJob));
        return LocalActors.Props(() => new ProcessorActor(job, use));
    }

    protected override void PostStop()
    {
        _life.Dispose();
        _users.Dispose();
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case CancelTask cancel when _tasks.GetValueOrDefault(cancel.Id)?.Command is not CancelTask:
                Cancel(cancel, _tasks.GetValueOrDefault(cancel.Id));
                break;
            case ITask again when _tasks.TryGetValue(again.Id, out var known):
                Repeat(known);
                break;
            case SortSplit sort:
                // A split stays this processor's through later attempts.
                EnterAttempt(sort.Attempt);
                Start(sort, _life, work => Sort(sort, work), after: _job.Workload!.Prepare(sort.Split, _job.Closing));
                break;
            case MergePiece merge when merge.Attempt >= _attempt:
                EnterAttempt(merge.Attempt);
                Start(merge, _attemptLife, work => Merge(merge, work));
                break;
            case AskShard ask when ask.Attempt >= _attempt:
                EnterAttempt(ask.Attempt);
                Answer(ask, _attemptLife.Token);
                break;
            case MergePiece or AskShard:
                _log.Debug("Ignoring {0} of an earlier attempt than {1}", message.GetType().Name, _attempt);
                break;
            case ReleaseScratch:
                Enqueue(_processor.ReleaseScratch);
                break;
        }
    }

    /// <summary>A new attempt cancels the old one's merge, which may be waiting behind a piece whose owner is lost.</summary>
    private void EnterAttempt(int attempt)
    {
        if (attempt > _attempt)
        {
            _attemptLife.Dispose();
            (_attempt, _attemptLife) = (attempt, new Lifetime(_life.Token));

            // Earlier merges are never asked for again, and loaded shards may see any number of them.
            _tasks.Where(task => task.Value.Command is MergePiece).ToList().ForEach(merge => _tasks.Remove(merge.Key));
        }
    }

    private SplitSorted Sort(SortSplit sort, Work work)
    {
        var started = NetworkWait.BusyClock;
        var result = _processor.Sort(sort.Split, work.Life.Token);
        return new SplitSorted(_job.Id, sort.Id, NetworkWait.BusyClock - started, result);
    }

    private PieceMerged Merge(MergePiece merge, Work work)
    {
        var (started, context) = (NetworkWait.BusyClock, new WorkContext(_job.AddMerged, work.Life.Token));
        var result = _processor.Merge(merge.Piece, (set, worker) => _job.Shuffle.Collect(merge, set, worker, context), context);
        return new PieceMerged(_job.Id, merge.Id, NetworkWait.BusyClock - started, result);
    }

    /// <summary>The task has lost a race. If it has sorted its split all the same, those runs must go.</summary>
    private void Cancel(CancelTask cancel, Work? loser)
    {
        _log.Debug("Cancelling task {0}", cancel.Id);
        loser?.Life.Dispose();
        Start(cancel, _life, _ =>
        {
            if (loser?.Result is SplitSorted sorted)
            {
                _processor.Shard.Remove(sorted.Result.Split, sorted.Result.Runs);
            }

            return new TaskCancelled(_job.Id, cancel.Id);
        });
    }

    private void Answer(AskShard ask, CancellationToken cancellation)
    {
        var (self, host) = (Self, Sender);
        Enqueue(() => host.Tell(
            LocalActors.ResultOf(
                () => new ShardAnswered(ask.Round, _processor.Shard.Ask(ask.Question, ask.Attempt, cancellation), null),
                error => new ShardAnswered(ask.Round, null, cancellation.IsCancellationRequested ? null : error)),
            self));
    }

    private void Start(ITask command, Lifetime parent, Func<Work, ITaskResult> run, Task? after = null)
    {
        var (self, driver, work) = (Self, Sender, _tasks[command.Id] = new Work(command, new Lifetime(parent.Token)));
        Enqueue(() =>
        {
            // Work that goes on after it was cancelled is stuck in a call of the operating system.
            var stall = default(StallWatch.Call);
            using (work.Life.Token.Register(() => stall = _job.Stalls.Enter()))
            {
                work.Result = LocalActors.ResultOf(() => run(work), error => Explain(error, work));
            }

            stall.Dispose();
            driver.Tell(work.Result, self);
        }, after);
    }

    private ITaskResult Explain(Exception error, Work work) => error switch
    {
        _ when work.Life.Token.IsCancellationRequested => new WorkInterrupted(_job.Id, work.Command.Id, null),
        SlicesMissingException missing => new WorkInterrupted(_job.Id, work.Command.Id, missing.Peer),
        PeerLostException => new WorkInterrupted(_job.Id, work.Command.Id, _job.Driver),
        _ => new WorkFailed(_job.Id, work.Command.Id, _job.Payloads.PackError(error)),
    };

    private void Repeat(Work work)
    {
        if (work.Result is { } result)
        {
            _log.Debug("Repeating the result of task {0}", work.Command.Id);
            Sender.Tell(result);
        }
    }

    private void Enqueue(Action action, Task? after = null)
    {
        var use = _users.TryEnter();
        Blocking.After(after ?? Task.CompletedTask, () => _queue.Add(() =>
        {
            using (use)
            {
                action();
            }
        }));
    }

    /// <summary>A task that was asked for. The worker thread sets its result once.</summary>
    private sealed record Work(ITask Command, Lifetime Life)
    {
        private volatile object? _result;

        public object? Result { get => _result; set => _result = value; }
    }
}
