using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;

namespace HistoSort.Actors.Worker;

/// <summary>
/// The part of a <see cref="ShardHost"/> that passes a question on to the node's processors and to the nodes below it in the tree, and
/// sends the sum of all their answers up.
/// </summary>
internal sealed class AnswerCombiner(HostedJob job, List<IActorRef> processors, IActorRef node, IActorRef host, IActorRefProvider provider)
{
    private AskShards? _ask;
    private IActorRef _parent = ActorRefs.Nobody;
    private Gather? _below;
    private ShardsAnswered? _reply;
    private bool _questionMissed;

    // This node's own answers. They outlast the request, since the same round may come again through another tree.
    private (long Round, AnswerSum Sum, int Expected) _own = (0, new(), 0);

    public void Receive(object message, IActorRef sender)
    {
        switch (message)
        {
            case AskShards ask when _ask is null || ask.Request > _ask.Request || (ask.Request == _ask.Request && _questionMissed):
                _parent = sender;
                (_ask, _below, _reply, _questionMissed) = (ask, null, null, false);
                Offload(() => Fetch(ask));
                break;
            case AskShards ask when ask.Request == _reply?.Request:
                sender.Tell(_reply, host);
                break;
            case AskShards ask when ask.Request == _ask?.Request:
                _below?.Remind();
                break;
            case Fetched { Content: null } fetched when fetched.Ask.Request == _ask?.Request:
                _questionMissed = true;
                break;
            case Fetched { Content: { } content } fetched when fetched.Ask.Request == _ask?.Request:
                Scatter(fetched.Ask, content);
                ReplyIfWhole();
                break;
            case ShardAnswered { Error: { } error }:
                host.Tell(new ShardHost.Failed(error));
                break;
            case ShardAnswered { Answer: { } answer } answered when answered.Round == _own.Round:
                _own.Sum.Add(answer);
                ReplyIfWhole();
                break;
            case ShardsAnswered or Gather.Fetched:
                _below?.Receive(message);
                ReplyIfWhole();
                break;
            case Packed packed when packed.Reply.Request == _ask?.Request:
                _parent.Tell(_reply = packed.Reply, host);
                break;
        }
    }

    /// <summary>The nodes below get a large question from this node, so that the coordinator serves only its own children.</summary>
    private Fetched Fetch(AskShards ask)
    {
        var keys = job.Workload!.Keys;
        var content = job.Payloads.TryUnpack(ask.Question, reader => ShardRequest.Read(reader, keys, provider), job.Closing);
        return new Fetched(
            content is not null && ask is { Question: HeldPayload, Below.Length: > 0 }
                ? ask with { Question = job.Payloads.Pack(2 * ask.Request, content, writer => content.Write(writer, keys)) }
                : ask,
            content);
    }

    private void Scatter(AskShards ask, ShardRequest content)
    {
        _below = new Gather(ask, new GatherContext(host, job.Payloads, job.Workload!.Keys, Offload, job.Closing));
        if (ask.Round == _own.Round)
        {
            return;
        }

        if (content.Question is CutRuns)
        {
            job.BeginMerge(ask.Attempt, content.Holders);
        }

        // If one of them crashes the count is never reached. The job learns of the crash and asks anew.
        _own = (ask.Round, new(), processors.Count);
        processors.ForEach(processor => processor.Tell(new AskShard(ask.Attempt, ask.Round, content.Question), host));
    }

    private void ReplyIfWhole()
    {
        if (_below is not { IsWhole: true, Sum: var sum } || _own.Sum.Count < _own.Expected)
        {
            return;
        }

        sum.Add(_own.Sum.Total);
        var (request, total) = (_ask!.Request, sum.Total);
        _below = null;
        Offload(() => new Packed(new ShardsAnswered(
            job.Id, request, node, job.Payloads.Pack((2 * request) + 1, total, writer => total.Write(writer, job.Workload!.Keys)))));
    }

    private void Offload(Func<object> work) => job.Payloads.Offload(host, work, error => new ShardHost.Failed(error));

    private sealed record Fetched(AskShards Ask, ShardRequest? Content) : ILocalMessage;

    private sealed record Packed(ShardsAnswered Reply) : ILocalMessage;
}
