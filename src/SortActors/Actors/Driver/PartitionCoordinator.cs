using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Finds the splitters by scatter and gather: the paper's processor 0. It puts each question of <see cref="HistogramPartitioning"/>, or
/// of another <see cref="ShardQuery"/>, to every node, sums the answers, and computes the next question on a worker thread.
/// </summary>
internal sealed class PartitionCoordinator(Guid job, IKeyOrder keys, PayloadStore payloads) : UntypedActor
{
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly Lifetime _life = new();
    private IActorRef _replyTo = ActorRefs.Nobody;
    private long _requests;

    public static Props Props(Guid job, IKeyOrder keys, PayloadStore payloads) =>
        LocalActors.Props(() => new PartitionCoordinator(job, keys, payloads));

    protected override void PostStop() => _life.Dispose();

    protected override void OnReceive(object message) => Waiting(null)(message);

    /// <summary>No query runs. One that was suspended has its next step in <paramref name="paused"/>.</summary>
    private UntypedReceive Waiting(Step? paused) => message =>
    {
        if (message is RunQuery command)
        {
            _replyTo = Sender;
            if (command.Query == paused?.Query)
            {
                SendOrFinish(paused, command);
            }
            else
            {
                Compute(command, null);
            }
        }
    };

    /// <summary>
    /// A worker thread computes the query's next step. <paramref name="command"/> is null if the job has suspended it since.
    /// </summary>
    private UntypedReceive Computing(ShardQuery query, RunQuery? command) => message =>
    {
        switch (message)
        {
            case Step step when step.Query == query && command is null:
                Become(Waiting(step));
                break;
            case Step step when step.Query == query:
                SendOrFinish(step, command!);
                break;
            case Suspend:
                Become(Computing(query, null));
                break;
            case RunQuery again when again.Query == query:
                _replyTo = Sender;
                Become(Computing(query, again));
                break;
            default:
                Waiting(null)(message);
                break;
        }
    };

    /// <summary>A question is out, and the nodes' answers are summed as they come.</summary>
    private UntypedReceive Gathering(Step step, RunQuery command, AskShards ask)
    {
        // The nodes whose answer is not in the sum and is not being fetched.
        var (missing, sum) = (command.Nodes.ToHashSet(), new AnswerSum());
        return message =>
        {
            switch (message)
            {
                case ShardsAnswered answered when answered.Request == ask.Request && missing.Contains(answered.Node):
                    missing.Remove(answered.Node);
                    Fetch(answered);
                    break;
                case Fetched { Answer: null } failed when failed.Request == ask.Request:
                    _log.Debug("The answer of {0} to request {1} was out of reach, and will be asked for again", failed.Node, ask.Request);
                    missing.Add(failed.Node);
                    break;
                case Fetched { Answer: { } answer } fetched when fetched.Request == ask.Request:
                    sum.Add(answer);
                    EndRoundIfWhole(command, sum);
                    break;
                case Remind:
                    Scatter(ask, missing);
                    break;
                case Suspend:
                    _log.Debug("Dropping request {0}, since a shard was lost", ask.Request);
                    Become(Waiting(step));
                    break;
                default:
                    Waiting(step)(message);
                    break;
            }
        };
    }

    private static void Scatter(AskShards ask, IEnumerable<IActorRef> nodes)
    {
        foreach (var node in nodes)
        {
            node.Tell(ask);
        }
    }

    private void Compute(RunQuery command, Answer? answer)
    {
        // The payload gets a number of its own, so that no computation that was abandoned can replace it.
        var request = ++_requests;
        Self.TellResult(
            () => new Step(command.Query, command.Query.Advance(answer) is { } next ? Pack(request, new(next, command.Holders)) : null),
            error => new EndJob(error),
            failureTo: _replyTo);
        Become(Computing(command.Query, command));
    }

    private Payload Pack(long request, ShardRequest content) => payloads.Pack(request, content, writer => content.Write(writer, keys));

    private void SendOrFinish(Step step, RunQuery command)
    {
        if (step.Question is null)
        {
            _log.Debug("{0} has ended", step.Query.GetType().Name);
            _replyTo.Tell(new QueryEnded(step.Query));
            Become(Waiting(step));
            return;
        }

        var ask = new AskShards(job, command.Attempt, ++_requests, step.Question);
        _log.Debug("Sending request {0} of {1} to {2} nodes", ask.Request, step.Query.GetType().Name, command.Nodes.Length);
        Scatter(ask, command.Nodes);
        Become(Gathering(step, command, ask));
    }

    private void Fetch(ShardsAnswered answered) => payloads.Offload(
        Self,
        () => new Fetched(
            answered.Request, answered.Node, payloads.TryUnpack(answered.Answer, reader => Answer.Read(reader, keys), _life.Token)),
        error => new EndJob(error),
        failureTo: _replyTo);

    private void EndRoundIfWhole(RunQuery command, AnswerSum sum)
    {
        if (sum.Count < command.Nodes.Length)
        {
            return;
        }

        if (sum.Total.Covered == command.Records)
        {
            Compute(command, sum.Total);
        }
        else
        {
            // The job will hear of the lost processor, rebuild its splits, and ask again.
            _log.Debug("The answers cover {0} of {1} records, so a processor was lost", sum.Total.Covered, command.Records);
        }
    }

    /// <summary>A query's next question, or null at its end.</summary>
    private sealed record Step(ShardQuery Query, Payload? Question) : ILocalMessage;

    private sealed record Fetched(long Request, IActorRef Node, Answer? Answer) : ILocalMessage;
}
