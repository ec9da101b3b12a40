using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Driver;

/// <summary>Job to coordinator: run this inquiry over these nodes, or go on with it after <see cref="Suspend"/>.</summary>
/// <param name="ShardQuery">The questions.</param>
/// <param name="Attempt">The job's attempt.</param>
/// <param name="Nodes">The nodes that hold the shards.</param>
/// <param name="Records">The records in all shards together.</param>
internal sealed record Inquire(ShardQuery ShardQuery, int Attempt, IActorRef[] Nodes, long Records) : ILocalMessage;

/// <summary>Job to coordinator: a shard is lost. What was learned so far stays true, since the rebuilt runs are the same.</summary>
internal sealed record Suspend : ILocalMessage;

/// <summary>Job to coordinator: send the open question again to the nodes that have not answered.</summary>
internal sealed record Remind : ILocalMessage;

/// <summary>Coordinator to job.</summary>
internal sealed record InquiryEnded(ShardQuery ShardQuery, Exception? Error) : ILocalMessage;

/// <summary>
/// Finds the splitters by scatter/gather: puts each question of an <see cref="ShardQuery"/> to every node, and hands it the
/// combined answer. It holds the samples' keys and the few records that a quantile asks for, and does its thinking on a worker thread.
/// </summary>
internal sealed class PartitionCoordinator(Guid job, IKeyOrder keys, PayloadStore payloads) : UntypedActor
{
    private readonly Lifetime _life = new();

    // The nodes whose answer is in the sum, or is being pulled.
    private readonly HashSet<IActorRef> _heard = [];

    private ShardQuery? _inquiry;
    private Inquire? _order;
    private IActorRef _replyTo = ActorRefs.Nobody;
    private Payload? _question;
    private AskShards? _asked;
    private InquiryEnded? _ended;
    private long _requests;
    private AnswerSum _answers = new();

    public static Props Props(Guid job, IKeyOrder keys, PayloadStore payloads) =>
        LocalActors.Props(() => new PartitionCoordinator(job, keys, payloads));

    protected override void PostStop() => _life.Dispose();

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Inquire inquire:
                Start(inquire);
                break;
            case Suspend:
                (_order, _asked) = (null, null);
                break;
            case Remind:
                Send();
                break;
            case Thought thought when thought.ShardQuery == _inquiry:
                (_question, _ended) =
                    (thought.Question, thought.Question is null ? new InquiryEnded(thought.ShardQuery, thought.Error) : null);
                Proceed();
                break;
            case ShardsAnswered answered when answered.Request == _asked?.Request && _heard.Add(answered.Node):
                Unpack(answered);
                break;
            case Unpacked unpacked when unpacked.Request == _asked?.Request:
                Gather(unpacked);
                break;
        }
    }

    private void Start(Inquire inquire)
    {
        (_order, _replyTo) = (inquire, Sender);
        if (inquire.ShardQuery == _inquiry)
        {
            Proceed();
            return;
        }

        (_inquiry, _ended) = (inquire.ShardQuery, null);
        Think(null);
    }

    /// <summary>Scatters the open question, or reports the end. Does nothing while suspended or thinking.</summary>
    private void Proceed()
    {
        if (_ended is not null)
        {
            _replyTo.Tell(_ended);
        }
        else if (_order is not null && _question is not null)
        {
            _asked = new AskShards(job, _order.Attempt, ++_requests, _question);
            _heard.Clear();
            _answers = new();
            Send();
        }
    }

    private void Send()
    {
        if (_asked is null)
        {
            return;
        }

        foreach (var node in _order!.Nodes)
        {
            if (!_heard.Contains(node))
            {
                node.Tell(_asked);
            }
        }
    }

    private void Unpack(ShardsAnswered answered)
    {
        var (self, inquiry, cancellation) = (Self, _inquiry!, _life.Token);
        if (answered.Answer is LocalPayload { Content: Answer local })
        {
            Gather(new Unpacked(answered.Request, answered.Node, local));
            return;
        }

        WorkerThreads.Start(() =>
        {
            try
            {
                self.Tell(new Unpacked(
                    answered.Request, answered.Node, payloads.Unpack(answered.Answer, reader => Answer.Read(reader, keys), cancellation)));
            }
            catch (Exception error) when (error is PeerLostException or EndOfStreamException)
            {
                self.Tell(new Unpacked(answered.Request, answered.Node, null));
            }
            catch (Exception error)
            {
                self.Tell(new Thought(inquiry, null, error));
            }
        });
    }

    private void Gather(Unpacked unpacked)
    {
        if (unpacked.Answer is null)
        {
            _heard.Remove(unpacked.Node);
            return;
        }

        _answers.Add(unpacked.Answer);

        // A sum that falls short means a processor was lost. The job will hear of it, rebuild, and ask again.
        if (_answers.Count == _order!.Nodes.Length && _answers.Total.Covered == _order.Records)
        {
            Think(_answers.Total);
        }
    }

    private void Think(Answer? answer)
    {
        (_question, _asked, _answers) = (null, null, new());
        var (self, inquiry) = (Self, _inquiry!);
        WorkerThreads.Start(() =>
        {
            try
            {
                var next = inquiry.Advance(answer);
                self.Tell(new Thought(inquiry, next is null ? null : payloads.Pack(next, writer => next.Write(writer, keys)), null));
            }
            catch (Exception error)
            {
                self.Tell(new Thought(inquiry, null, error));
            }
        });
    }

    private sealed record Thought(ShardQuery ShardQuery, Payload? Question, Exception? Error) : ILocalMessage;

    private sealed record Unpacked(long Request, IActorRef Node, Answer? Answer) : ILocalMessage;
}
