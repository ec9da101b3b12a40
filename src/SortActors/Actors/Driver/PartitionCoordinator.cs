using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Finds the splitters by scatter and gather: the paper's processor 0. It puts each question of <see cref="HistogramPartitioning"/>, or
/// of another <see cref="ShardQuery"/>, to a tree of the nodes, takes the sum of their answers, and computes the next question on a worker
/// thread.
/// </summary>
internal sealed class PartitionCoordinator(Guid job, IKeyOrder keys, PayloadStore payloads) : UntypedActor
{
    // The reminders after which a round is asked through another tree, since two nodes of this one may not reach each other.
    private const int RemindersForTree = 16;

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

    /// <summary>A question is out, and the children's answers are summed as they come.</summary>
    private UntypedReceive Gathering(Step step, RunQuery command, AskShards ask, Gather gather, int patience)
    {
        var reminders = 0;
        return message =>
        {
            switch (message)
            {
                case ShardsAnswered or Gather.Fetched:
                    gather.Receive(message);
                    EndRoundIfWhole(step, command, gather);
                    break;
                case Remind when reminders == patience && command.Nodes.Length > Gather.MostChildren:
                    _log.Debug("Request {0} is overdue, and goes out again through another tree", ask.Request);
                    Scatter(step, command with { Nodes = [.. command.Nodes.Shuffle()] }, ask.Round, 2 * patience);
                    break;
                case Remind:
                    reminders++;
                    gather.Remind();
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

        Scatter(step, command, round: _requests + 1, RemindersForTree);
    }

    private void Scatter(Step step, RunQuery command, long round, int patience)
    {
        var (self, replyTo) = (Self, _replyTo);
        var ask = new AskShards(job, command.Attempt, round, ++_requests, step.Question!, command.Nodes);
        _log.Debug("Sending request {0} of {1} to {2} nodes", ask.Request, step.Query.GetType().Name, command.Nodes.Length);
        var context = new GatherContext(
            self, payloads, keys, work => payloads.Offload(self, work, error => new EndJob(error), replyTo), _life.Token);
        Become(Gathering(step, command, ask, new Gather(ask, context), patience));
    }

    private void EndRoundIfWhole(Step step, RunQuery command, Gather gather)
    {
        if (gather.IsWhole && gather.Sum.Total.Covered == command.Records)
        {
            Compute(command, gather.Sum.Total);
        }
        else if (gather.IsWhole)
        {
            // The job will hear of the lost processor, rebuild its splits, and ask again.
            _log.Debug("The answers cover {0} of {1} records, so a processor was lost", gather.Sum.Total.Covered, command.Records);
            Become(Waiting(step));
        }
    }

    /// <summary>A query's next question, or null at its end.</summary>
    private sealed record Step(ShardQuery Query, Payload? Question) : ILocalMessage;
}
