using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Worker;

/// <summary>Host to processor: a question for its shard.</summary>
internal sealed record AskShard(int Attempt, long Request, Question Question) : ILocalMessage;

/// <summary>Processor to host: the answer, or what was thrown in its place. A question that was cancelled has neither.</summary>
internal sealed record ShardAnswered(long Request, Answer? Answer, Exception? Error) : ILocalMessage;

/// <summary>
/// Owns one shard. It sorts splits into it, answers the coordinator's questions from it, and merges the pieces that it is given. The
/// work itself runs on a worker thread, one task at a time, so the actor always answers. A command that comes again is done once.
/// </summary>
internal sealed class ProcessorActor : UntypedActor
{
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly SerialWorkQueue _queue = new();
    private readonly HostedJob _job;
    private readonly Processor _processor;

    // Other processors' threads read the shard in place, so it is freed only when the last of them is done.
    private readonly RefCount _users;
    private readonly Lifetime _life;

    // For each split and each merge that was asked for: the result to repeat, or null while the work goes on.
    private readonly Dictionary<object, IJobMessage?> _results = [];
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
            case SortSplit sort:
                // A split stays this processor's through later attempts, so only the actor's end cancels it.
                EnterAttempt(sort.Attempt);
                RunOnce(sort.Split, null, cancellation => new SplitSorted(_job.Id, _processor.Sort(sort.Split, cancellation)), _life.Token);
                break;
            case MergePiece merge when merge.Attempt >= _attempt:
                EnterAttempt(merge.Attempt);
                RunOnce(merge, merge.Piece, cancellation => Merge(merge, cancellation), _attemptLife.Token);
                break;
            case AskShard ask when ask.Attempt >= _attempt:
                EnterAttempt(ask.Attempt);
                Answer(ask, _attemptLife.Token);
                break;
            case MergePiece or AskShard:
                _log.Debug("Ignoring {0} of an earlier attempt than {1}", message.GetType().Name, _attempt);
                break;
            case ReleaseScratch:
                EnqueueRelease();
                break;
            case Finished finished:
                Finish(finished);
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
            _results.Keys.OfType<MergePiece>().ToList().ForEach(merge => _results.Remove(merge));
        }
    }

    private PieceMerged Merge(MergePiece merge, CancellationToken cancellation)
    {
        var context = new WorkContext(_job.AddMerged, cancellation);
        var result = _processor.Merge(merge.Piece, (set, worker) => _job.Shuffle.Collect(merge, set, worker, context), context);
        return new PieceMerged(_job.Id, merge.Attempt, merge.Piece, result);
    }

    private void Answer(AskShard ask, CancellationToken cancellation) => Enqueue(
        null,
        null,
        () => new ShardAnswered(ask.Request, _processor.Shard.Ask(ask.Question, ask.Attempt, cancellation), null),
        error => new ShardAnswered(ask.Request, null, cancellation.IsCancellationRequested ? null : error));

    private void RunOnce(object key, Piece? piece, Func<CancellationToken, IJobMessage> work, CancellationToken cancellation)
    {
        if (_results.TryAdd(key, null))
        {
            var prepared = key is ISplit split ? _job.Workload!.Prepare(split, _job.Closing) : null;
            Enqueue(key, prepared, () => work(cancellation), error => error switch
            {
                _ when cancellation.IsCancellationRequested => new WorkInterrupted(_job.Id, piece, null),
                SlicesMissingException missing => new WorkInterrupted(_job.Id, piece, missing.Peer),
                PeerLostException => new WorkInterrupted(_job.Id, piece, _job.Driver),
                _ => new WorkFailed(_job.Id, _job.Payloads.PackError(error)),
            });
        }
        else if (_results[key] is { } result)
        {
            _log.Debug("Repeating the result of {0}", key);
            Sender.Tell(result);
        }
    }

    private void Enqueue(object? key, Task? prepared, Func<object> work, Func<Exception, object> failure)
    {
        var (self, replyTo, use) = (Self, Sender, _users.TryEnter());
        Blocking.After(prepared ?? Task.CompletedTask, () => _queue.Add(() =>
        {
            var result = LocalActors.ResultOf(work, failure);
            use?.Dispose();
            self.Tell(new Finished(key, replyTo, result), ActorRefs.NoSender);
        }));
    }

    private void EnqueueRelease()
    {
        var use = _users.TryEnter();
        _queue.Add(() =>
        {
            _processor.ReleaseScratch();
            use?.Dispose();
        });
    }

    private void Finish(Finished finished)
    {
        if (finished is { Key: ISplit split, Result: WorkInterrupted })
        {
            _results.Remove(split);
        }
        else if (finished.Key is { } key && _results.ContainsKey(key))
        {
            _results[key] = (IJobMessage)finished.Result;
        }

        finished.ReplyTo.Tell(finished.Result);
    }

    private sealed record Finished(object? Key, IActorRef ReplyTo, object Result) : ILocalMessage;
}
