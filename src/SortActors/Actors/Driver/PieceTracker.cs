using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;

namespace HistoSort.Actors.Driver;

/// <summary>Which pieces of a merge are done, and who takes the next.</summary>
/// <param name="partition">The pieces.</param>
/// <param name="spread">Each node takes an equal share, in place of whatever it can get.</param>
internal sealed class PieceTracker(Partition partition, bool spread)
{
    private readonly MergedPiece?[] _results = new MergedPiece?[partition.Count];
    private readonly int[] _attempts = new int[partition.Count];
    private readonly NodeState?[] _owners = new NodeState?[partition.Count];
    private readonly Dictionary<NodeState, Queue<int>> _queues = [];
    private int _done;

    public Partition Partition => partition;

    public bool IsComplete => _done == _results.Length;

    /// <summary>The size of the finished pieces.</summary>
    public Rank Done { get; private set; }

    public MergedPiece[] Results => [.. _results.OfType<MergedPiece>()];

    /// <summary>Whether the nodes know the current cuts, so that pieces can be handed out.</summary>
    public bool IsOpen => _queues.Count > 0;

    /// <summary>Queues every unfinished piece. They go out in order, so one that waits at the output never blocks an earlier one.</summary>
    public void Open(IReadOnlyList<NodeState> nodes)
    {
        var shared = new Queue<int>();
        foreach (var node in nodes)
        {
            _queues[node] = spread ? new Queue<int>() : shared;
        }

        foreach (var piece in Enumerable.Range(0, _results.Length).Where(piece => _results[piece] is null))
        {
            // A piece stays with a node that lives, which may have delivered some of it.
            var owner = _owners[piece] = _owners[piece] is { } earlier && Knows(earlier) ? earlier : nodes[piece % nodes.Count];
            _queues[owner].Enqueue(piece);
        }
    }

    public void Close() => _queues.Clear();

    public int WaitingFor(NodeState node) => _queues.GetValueOrDefault(node)?.Count ?? 0;

    /// <summary>Whether the node was there when the runs were cut.</summary>
    public bool Knows(NodeState node) => _queues.ContainsKey(node);

    public Piece? Take(NodeState node) => WaitingFor(node) > 0 ? NextAttempt(_queues[node].Dequeue()) : null;

    public Piece NextAttempt(int piece) => partition.Piece(piece, _attempts[piece]++);

    public void Merged(Piece piece, MergedPiece result)
    {
        _results[piece.Number] = result;
        Done += piece.Size;
        _done++;
    }
}
