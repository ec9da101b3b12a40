using System.Runtime.CompilerServices;
using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>
/// Takes one piece's records in order, a window at a time. Between windows it reports progress and looks at the cancellation.
/// </summary>
internal abstract class RecordOutput<T>(Piece piece, WorkContext context)
{
    private T[] _array = [];
    private int _start;
    private int _next;
    private int _end;
    private long _passed;

    public long Written => _passed + (_next - _start);

    /// <summary>The bytes of runs that the merge turned into these records. It stays 0 for records that have no size.</summary>
    public long DecodedBytes { get; set; }

    protected long Total { get; } = piece.Size.Records;

    /// <summary>Room for at least one and at most this many records.</summary>
    public Span<T> Room(int wanted)
    {
        if (_next == _end)
        {
            Turn();
        }

        return _array.AsSpan(_next, Math.Min(wanted, _end - _next));
    }

    public void Advance(int count) => _next += count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T record)
    {
        Room(1)[0] = record;
        _next++;
    }

    /// <summary>Hands on the last window, if the piece is whole. The engine fails a job whose piece is not.</summary>
    public void Complete()
    {
        if (Written == Total)
        {
            Pass();
        }
    }

    /// <summary>Where the records from this offset in the piece go.</summary>
    protected abstract ArraySegment<T> Window(long offset);

    /// <summary>A window is full, or is the last.</summary>
    protected virtual void Filled(ArraySegment<T> records, long offset, bool isLast)
    {
    }

    private void Turn()
    {
        if (_end > _start)
        {
            Pass();
        }

        var window = _passed < Total
            ? Window(_passed)
            : throw new InvalidDataException("A piece holds more records than were ranked into it.");
        (_array, _start, _next, _end) = (window.Array!, window.Offset, window.Offset, window.Offset + window.Count);
    }

    private void Pass()
    {
        context.Cancellation.ThrowIfCancellationRequested();
        Filled(new ArraySegment<T>(_array, _start, _next - _start), _passed, Written == Total);

        // The engine counts merged bytes where records have a size, so each record passes for a mean one.
        var scale = piece.To.Bytes > 0 && Total > 0 ? (double)piece.Size.Bytes / Total : 1;
        context.Advance((long)(Written * scale) - (long)(_passed * scale));
        (_passed, _start) = (Written, _next);
    }
}

/// <summary>Writes a piece straight into its range of an array.</summary>
internal sealed class ArrayOutput<T>(T[] array, int start, Piece piece, WorkContext context) : RecordOutput<T>(piece, context)
{
    private const int WindowLength = 16 << 10;

    protected override ArraySegment<T> Window(long offset) => new(array, start + (int)offset, (int)Math.Min(WindowLength, Total - offset));
}

/// <summary>Hands a piece on in new arrays, whose lengths follow from the piece alone. An empty piece is one empty array.</summary>
/// <param name="piece">The piece.</param>
/// <param name="context">The merge's context.</param>
/// <param name="take">Takes the records, their offset in the piece, and whether they are the last.</param>
internal sealed class ChunkOutput<T>(Piece piece, WorkContext context, Action<T[], long, bool> take) : RecordOutput<T>(piece, context)
{
    // Short enough to stay off the large-object heap.
    private const int MostRecords = 4096;
    private const int MostBytes = 1 << 20;

    private readonly long _bytes = piece.Size.Bytes;

    protected override ArraySegment<T> Window(long offset) =>
        new T[Math.Min(Total - offset, Math.Clamp(MostBytes / Math.Max(1, _bytes / Total), 1, MostRecords))];

    protected override void Filled(ArraySegment<T> records, long offset, bool isLast) => take(records.Array!, offset, isLast);
}
