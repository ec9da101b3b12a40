using Akka.Actor;
using HistoSort.Pipeline.Queries;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Protocol;

/// <summary>
/// One level of the tree up which a round is summed, run by the coordinator at the root and by a node's host below it. It divides the
/// nodes among a few children, asks each child for the sum over its share, and adds those sums as they come.
/// </summary>
internal sealed class Gather
{
    public const int MostChildren = 16;

    private readonly Dictionary<IActorRef, AskShards> _asks = [];

    // The children whose answer is not in the sum and is not being fetched.
    private readonly HashSet<IActorRef> _missing = [];
    private readonly GatherContext _context;
    private readonly long _request;

    /// <summary>Sends the question to the children among <see cref="AskShards.Below"/>.</summary>
    public Gather(AskShards ask, GatherContext context)
    {
        (_context, _request) = (context, ask.Request);
        var (nodes, children) = (ask.Below, Math.Min(MostChildren, ask.Below.Length));
        for (var child = 0; child < children; child++)
        {
            var (first, end) = (child * nodes.Length / children, (child + 1) * nodes.Length / children);
            _asks[nodes[first]] = ask with { Below = nodes[(first + 1)..end] };
            _missing.Add(nodes[first]);
        }

        Remind();
    }

    public AnswerSum Sum { get; } = new();

    public bool IsWhole => Sum.Count == _asks.Count;

    /// <summary>Asks the children that have not answered again. Each of them does the same with its own.</summary>
    public void Remind()
    {
        foreach (var child in _missing)
        {
            child.Tell(_asks[child], _context.Self);
        }
    }

    public void Receive(object message)
    {
        switch (message)
        {
            case ShardsAnswered answered when answered.Request == _request && _missing.Contains(answered.Node):
                _missing.Remove(answered.Node);
                _context.Offload(() => new Fetched(_request, answered.Node, _context.Payloads.TryUnpack(
                    answered.Answer, reader => Answer.Read(reader, _context.Keys), _context.Cancellation)));
                break;
            case Fetched { Answer: null } outOfReach when outOfReach.Request == _request:
                _missing.Add(outOfReach.Child);
                break;
            case Fetched { Answer: { } answer } fetched when fetched.Request == _request:
                Sum.Add(answer);
                break;
        }
    }

    internal sealed record Fetched(long Request, IActorRef Child, Answer? Answer) : ILocalMessage;
}

/// <summary>The actor that runs a <see cref="Gather"/>. <c>Offload</c> runs work that may block, and tells it the result.</summary>
internal sealed record GatherContext(
    IActorRef Self, PayloadStore Payloads, IKeyOrder Keys, Action<Func<object>> Offload, CancellationToken Cancellation);
