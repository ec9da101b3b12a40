using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;

namespace HistoSort.Actors.Worker;

/// <summary>Host to processor: a question for its shard.</summary>
internal sealed record AskShard(int Attempt, long Request, Question Question) : ILocalMessage;

/// <summary>Processor to host: the answer, or what was thrown in its place.</summary>
internal sealed record ShardAnswered(long Request, Answer? Answer, Exception? Error) : ILocalMessage;

/// <summary>
/// Owns one shard: sorts splits into it, answers the coordinator's questions from it, and merges the pieces that it is
/// given. The work itself runs on a worker thread, one task at a time, so the actor always answers.
/// </summary>
internal sealed class ProcessorActor(HostedJob job) : UntypedActor
{
    private readonly SerialWorkQueue _line = new();

    // What was asked before: the result to repeat, or null while the work goes on.
    private readonly Dictionary<object, IJobMessage?> _results = [];

    private Processor? _processor;
    private readonly Lifetime _life = new(job.Closing);
    private Lifetime? _thisAttempt;
    private int _attempt = -1;

    public static Props Props(HostedJob job) => LocalActors.Props(() => new ProcessorActor(job));

    protected override void PreStart() => _processor = Processor.Join(job);

    protected override void PostStop()
    {
        _thisAttempt?.Dispose();
        _life.Dispose();
        _processor?.Users.Leave();
    }

    protected override void OnReceive(object message)
    {
        if (_processor is not { } processor)
        {
            return;
        }

        switch (message)
        {
            case BuildSplit build:
                // A split stays this processor's through later attempts.
                Reach(build.Attempt);
                var life = _life.Token;
                Once(build.Split, () => processor.Build(build.Split, life));
                break;
            case MergePiece merge when Reach(merge.Attempt) is { } attempt:
                Once(merge, () => processor.Merge(merge, attempt));
                break;
            case AskShard ask when Reach(ask.Attempt) is { } attempt:
                Enqueue(null, () => Answer(processor, ask, attempt));
                break;
            case Finished finished:
                Finish(finished);
                break;
        }
    }

    private static ShardAnswered Answer(Processor processor, AskShard ask, CancellationToken cancellation)
    {
        try
        {
            return new ShardAnswered(ask.Request, processor.Answer(ask.Question, ask.Attempt, cancellation), null);
        }
        catch (Exception error)
        {
            return new ShardAnswered(ask.Request, null, cancellation.IsCancellationRequested ? null : error);
        }
    }

    /// <summary>
    /// The token of this attempt, or null for an earlier one. A new attempt cancels the old one's merge, which may
    /// be waiting behind a piece whose owner is lost.
    /// </summary>
    private CancellationToken? Reach(int attempt)
    {
        if (attempt > _attempt)
        {
            _attempt = attempt;
            _thisAttempt?.Dispose();
            _thisAttempt = new Lifetime(_life.Token);

            // Earlier merges are never asked for again, and loaded shards may see any number of them.
            foreach (var key in _results.Keys)
            {
                _ = key is MergePiece && _results.Remove(key);
            }
        }

        return attempt == _attempt ? _thisAttempt?.Token : null;
    }

    private void Once(object key, Func<object> work)
    {
        if (_results.TryAdd(key, null))
        {
            Enqueue(key, work);
        }
        else if (_results[key] is { } result)
        {
            Sender.Tell(result);
        }
    }

    private void Enqueue(object? key, Func<object> work)
    {
        var (self, replyTo, users) = (Self, Sender, _processor!.Users);
        if (users.TryEnter())
        {
            _line.Add(() =>
            {
                var result = work();
                users.Leave();
                self.Tell(new Finished(key, replyTo, result), ActorRefs.NoSender);
            });
        }
    }

    private void Finish(Finished finished)
    {
        if (finished.Key is Split split && finished.Result is WorkInterrupted)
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
