using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Worker;

/// <summary>
/// The part of a <see cref="ShardHost"/> that scatters a question to the node's processors and combines their answers, so
/// that the coordinator's messages grow with nodes and not with processors.
/// </summary>
internal sealed class Combiner(HostedJob job, List<IActorRef> processors, IActorRef node, IActorRef host, IActorRefProvider provider)
{
    private AnswerSum _answers = new();
    private AskShards? _current;
    private IActorRef? _coordinator;
    private ShardsAnswered? _reply;
    private int _expected;
    private bool _askAgain;

    public void Receive(object message, IActorRef sender)
    {
        switch (message)
        {
            case AskShards ask when _current is null || ask.Request > _current.Request || (ask.Request == _current.Request && _askAgain):
                (_current, _coordinator, _reply, _answers, _askAgain) = (ask, sender, null, new(), false);
                Offload(ask.Request, () => new Unpacked(ask.Request, job.PayloadStore.Unpack(ask.Question, ReadQuestion, job.Closing)));
                break;
            case AskShards ask when ask.Request == _reply?.Request:
                sender.Tell(_reply, host);
                break;
            case Unpacked unpacked when unpacked.Request == _current?.Request:
                Scatter(unpacked.Question);
                break;
            case ShardAnswered { Error: { } error }:
                host.Tell(new ShardHost.Failed(error));
                break;
            case ShardAnswered { Answer: { } answer } answered when answered.Request == _current?.Request:
                Gather(answer);
                break;
            case Combined combined when combined.Reply.Request == _current?.Request:
                _reply = combined.Reply;
                _coordinator?.Tell(_reply, host);
                break;
        }
    }

    private Question ReadQuestion(BinaryReader reader) => Question.Read(reader, job.Workload!.Keys, provider);

    private void Scatter(Question? question)
    {
        if (question is null)
        {
            _askAgain = true;
            return;
        }

        if (question is CutRuns cut)
        {
            job.Exchange.Holders = cut.Holders;
            job.BeginMerge(_current!.Attempt);
        }

        // If one of them crashes the count is never reached. The job learns of the crash and asks anew.
        _expected = processors.Count;
        var ask = new AskShard(_current!.Attempt, _current.Request, question);
        processors.ForEach(processor => processor.Tell(ask, host));
    }

    private void Gather(Answer answer)
    {
        _answers.Add(answer);
        if (_answers.Count < _expected)
        {
            return;
        }

        var (ask, sum) = (_current!, _answers.Total);
        _answers = new();
        Offload(ask.Request, () =>
        {
            var payload = job.PayloadStore.Pack(sum, writer => sum.Write(writer, job.Workload!.Keys));
            return new Combined(new ShardsAnswered(job.Id, ask.Request, node, payload));
        });
    }

    /// <summary>Packs or unpacks on a worker thread, unless the job is local and that takes no time.</summary>
    private void Offload(long request, Func<ILocalMessage> work)
    {
        if (job.PayloadStore.Endpoint is null)
        {
            host.Tell(work());
        }
        else
        {
            job.Start(() => Run(request, work));
        }
    }

    private void Run(long request, Func<ILocalMessage> work)
    {
        try
        {
            host.Tell(work());
        }
        catch (PeerLostException)
        {
            host.Tell(new Unpacked(request, null));
        }
        catch (Exception error)
        {
            host.Tell(new ShardHost.Failed(error));
        }
    }

    private sealed record Unpacked(long Request, Question? Question) : ILocalMessage;

    private sealed record Combined(ShardsAnswered Reply) : ILocalMessage;
}
