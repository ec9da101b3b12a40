using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;

namespace HistoSort.Actors.Worker;

/// <summary>
/// The part of a <see cref="ShardHost"/> that passes a question on to the node's processors and sums their answers, so that the
/// coordinator's messages grow with the nodes and not with the processors.
/// </summary>
internal sealed class AnswerCombiner(HostedJob job, List<IActorRef> processors, IActorRef node, IActorRef host, IActorRefProvider provider)
{
    private AskShards? _ask;
    private IActorRef? _coordinator;
    private AnswerSum _sum = new();
    private int _expected;
    private ShardsAnswered? _reply;
    private bool _questionMissed;

    public void Receive(object message, IActorRef sender)
    {
        switch (message)
        {
            case AskShards ask when _ask is null || ask.Request > _ask.Request || (ask.Request == _ask.Request && _questionMissed):
                (_ask, _coordinator, _reply, _sum, _questionMissed) = (ask, sender, null, new(), false);
                Offload(() => new Fetched(ask.Request, job.Payloads.TryUnpack(ask.Question, Read, job.Closing)));
                break;
            case AskShards ask when ask.Request == _reply?.Request:
                sender.Tell(_reply, host);
                break;
            case Fetched { Content: null } fetched when fetched.Request == _ask?.Request:
                _questionMissed = true;
                break;
            case Fetched { Content: { } content } fetched when fetched.Request == _ask?.Request:
                Scatter(_ask, content);
                break;
            case ShardAnswered { Error: { } error }:
                host.Tell(new ShardHost.Failed(error));
                break;
            case ShardAnswered { Answer: { } answer } answered when answered.Request == _ask?.Request:
                Gather(_ask.Request, answer);
                break;
            case Packed packed when packed.Reply.Request == _ask?.Request:
                _reply = packed.Reply;
                _coordinator?.Tell(_reply, host);
                break;
        }
    }

    private ShardRequest Read(BinaryReader reader) => ShardRequest.Read(reader, job.Workload!.Keys, provider);

    private void Scatter(AskShards ask, ShardRequest content)
    {
        if (content.Question is CutRuns)
        {
            job.BeginMerge(ask.Attempt, content.Holders);
        }

        // If one of them crashes the count is never reached. The job learns of the crash and asks anew.
        _expected = processors.Count;
        processors.ForEach(processor => processor.Tell(new AskShard(ask.Attempt, ask.Request, content.Question), host));
    }

    private void Gather(long request, Answer answer)
    {
        _sum.Add(answer);
        if (_sum.Count == _expected)
        {
            var total = _sum.Total;
            _sum = new();
            Offload(() => new Packed(
                new ShardsAnswered(
                    job.Id, request, node, job.Payloads.Pack(request, total, writer => total.Write(writer, job.Workload!.Keys)))));
        }
    }

    private void Offload(Func<object> work) => job.Payloads.Offload(host, work, error => new ShardHost.Failed(error));

    private sealed record Fetched(long Request, ShardRequest? Content) : ILocalMessage;

    private sealed record Packed(ShardsAnswered Reply) : ILocalMessage;
}
