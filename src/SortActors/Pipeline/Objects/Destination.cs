using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Objects;

/// <summary>
/// Where the pieces of one merge go. A piece may come again after a fault, even while its earlier attempt is still winding down.
/// </summary>
internal abstract class Destination<T> : IDisposable
{
    private readonly Lifetime _life = new();
    private readonly ConcurrentDictionary<int, Turn> _turns = new();

    public Guid Id { get; init; } = Guid.NewGuid();

    /// <summary>Cancelled once nobody wants the records. The pieces that are left are then skipped, and the job goes on.</summary>
    public CancellationToken Unwanted => _life.Token;

    /// <summary>Nothing reads the runs after this merge.</summary>
    public bool IsLast { get; init; }

    /// <summary>Has a piece's records written, unless an earlier attempt did, and accounts for them.</summary>
    public MergedPiece Deliver(Piece piece, WorkContext context, Action<RecordOutput<T>, WorkContext> merge)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(context.Cancellation, Unwanted);
        var inner = new WorkContext(context.Advance, either.Token);
        try
        {
            // An earlier attempt must not go on writing once the piece counts as done.
            var turn = _turns.GetOrAdd(piece.Number, _ => new Turn());
            lock (turn)
            {
                if (turn.Done is null)
                {
                    either.Token.ThrowIfCancellationRequested();
                    var output = Open(piece, inner);
                    merge(output, inner);
                    output.Complete();
                    turn.Done = new MergedPiece(output.Written, (piece.To - piece.From).Bytes);
                }

                return turn.Done;
            }
        }
        catch (OperationCanceledException) when (Unwanted.IsCancellationRequested)
        {
            return Skipped(piece);
        }
        finally
        {
            context.SpilledBytes += inner.SpilledBytes;
        }
    }

    public static MergedPiece Skipped(Piece piece) => new(0, 0, Dropped: (piece.To - piece.From).Records);

    public void Dispose() => Blocking.End(_life);

    protected abstract RecordOutput<T> Open(Piece piece, WorkContext context);

    private sealed class Turn
    {
        public MergedPiece? Done { get; set; }
    }
}

/// <summary>Arrays of this process, which processors fill side by side.</summary>
/// <param name="place">The array for a piece, and where in it the piece starts.</param>
internal sealed class ArrayDestination<T>(Func<int, (T[] Array, int Start)> place) : Destination<T>
{
    protected override RecordOutput<T> Open(Piece piece, WorkContext context)
    {
        var (array, start) = place(piece.Number);
        return new ArrayOutput<T>(array, start, piece, context);
    }
}

/// <summary>Passes every chunk on, for as long as its taker says that it wants more.</summary>
internal sealed class ChunkDestination<T>(Func<T[], bool> take) : Destination<T>
{
    protected override RecordOutput<T> Open(Piece piece, WorkContext context) => new ChunkOutput<T>(piece, context, (records, _, _) =>
    {
        if (!take(records))
        {
            Dispose();
        }
    });
}
