using HistoSort.Partitioning;
using HistoSort.Pipeline;

namespace HistoSort.Actors.Driver;

/// <summary>Which pieces of a merge are done, and who takes the next.</summary>
/// <param name="partition">The pieces.</param>
/// <param name="spread">Each node takes an equal share, in place of whatever it can get.</param>
internal sealed class PieceTracker(Partition partition, bool spread)
{
    private readonly MergedPiece?[] _results = new MergedPiece?[partition.Count];
    private readonly int[] _attempts = new int[partition.Count];
    private readonly NodeState?[] _owners = new NodeState?[partition.Count];
    private readonly Dictionary<NodeState, Queue<int>> _lines = [];
    private int _done;

    public bool IsComplete => _done == _results.Length;

    /// <summary>The size of the finished pieces.</summary>
    public Rank Done { get; private set; }

    public MergedPiece[] Results => [.. _results.OfType<MergedPiece>()];

    /// <summary>Whether these nodes know the current cuts, so that pieces can be handed out.</summary>
    public bool IsOpen => _lines.Count > 0;

    /// <summary>
    /// Lines up every unfinished piece. They go out in order, so one that waits for its turn at the output never blocks an earlier one.
    /// </summary>
    public void Open(IReadOnlyList<NodeState> members)
    {
        var shared = new Queue<int>();
        foreach (var member in members)
        {
            _lines[member] = spread ? new Queue<int>() : shared;
        }

        for (var piece = 0; piece < _results.Length; piece++)
        {
            if (_results[piece] is null)
            {
                // A piece stays with a node that lives, which may have delivered some of it.
                var owner = _owners[piece] = _owners[piece] is { IsLost: false } earlier ? earlier : members[piece % members.Count];
                _lines[owner].Enqueue(piece);
            }
        }
    }

    public void Close() => _lines.Clear();

    /// <summary>The pieces that this processor could still be given.</summary>
    public int Waiting(ProcessorState slot) => _lines.GetValueOrDefault(slot.Member)?.Count ?? 0;

    public Piece? Take(ProcessorState slot) =>
        _lines.TryGetValue(slot.Member, out var line) && line.TryDequeue(out var piece) ? Again(piece) : null;

    public Piece Again(int piece) => new(piece, _attempts[piece]++, partition.Start(piece), partition.Start(piece + 1), partition.Groups);

    /// <summary>Takes a result after checking that it accounts for every record of its piece.</summary>
    public void Merged(Piece piece, MergedPiece result)
    {
        result.Check(piece);
        _results[piece.Number] = result;
        Done += piece.To - piece.From;
        _done++;
    }
}
