using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Objects;

/// <summary>Merges a piece's slices into an output.</summary>
internal delegate void MergeInto<T>(RecordOutput<T> output, WorkContext context);

/// <summary>
/// Where the pieces of one merge go. A piece may come again after a fault, even while its earlier attempt is still winding down.
/// </summary>
internal abstract class RecordSink<T> : IDisposable
{
    private readonly Lifetime _life = new();
    private readonly ConcurrentDictionary<int, PieceState> _pieces = new();

    public Guid Id { get; init; } = Guid.NewGuid();

    /// <summary>Cancelled once nobody wants the records. The pieces that are left are then skipped, and the job goes on.</summary>
    public CancellationToken Unwanted => _life.Token;

    /// <summary>Cancelled to break this merge off, which skips the pieces that are left. A later merge into this sink goes on.</summary>
    public CancellationToken Pause { get; set; }

    /// <summary>Has a piece's records written, unless an earlier attempt did, and accounts for them.</summary>
    public MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(context.Cancellation, Unwanted, Pause);
        var inner = new WorkContext(context.Advance, either.Token);
        try
        {
            // An earlier attempt must not go on writing once the piece counts as done.
            var state = _pieces.GetOrAdd(piece.Number, _ => new PieceState());
            lock (state)
            {
                if (state.Done is null)
                {
                    either.Token.ThrowIfCancellationRequested();
                    var output = Open(piece, inner);
                    merge(output, inner);
                    output.Complete();
                    state.Done = new MergedPiece(output.Written, output.DecodedBytes);
                }

                return state.Done;
            }
        }
        catch (OperationCanceledException) when (Unwanted.IsCancellationRequested || Pause.IsCancellationRequested)
        {
            return Skipped(piece);
        }
        finally
        {
            context.SpilledBytes += inner.SpilledBytes;
        }
    }

    public static MergedPiece Skipped(Piece piece) => new(0, 0, Dropped: piece.Size.Records);

    public void Dispose() => Blocking.End(_life);

    protected abstract RecordOutput<T> Open(Piece piece, WorkContext context);

    private sealed class PieceState
    {
        public MergedPiece? Done { get; set; }
    }
}

/// <summary>Arrays of this process, which processors fill side by side.</summary>
/// <param name="place">The array for a piece, and where in it the piece starts.</param>
internal sealed class ArraySink<T>(Func<int, (T[] Array, int Start)> place) : RecordSink<T>
{
    protected override RecordOutput<T> Open(Piece piece, WorkContext context)
    {
        var (array, start) = place(piece.Number);
        return new ArrayOutput<T>(array, start, piece, context);
    }
}

/// <summary>Passes every chunk on, for as long as its taker says that it wants more.</summary>
internal sealed class ChunkSink<T>(Func<T[], bool> take) : RecordSink<T>
{
    protected override RecordOutput<T> Open(Piece piece, WorkContext context) => new ChunkOutput<T>(piece, context, (records, _, _) =>
    {
        if (!take(records))
        {
            Dispose();
        }
    });
}
