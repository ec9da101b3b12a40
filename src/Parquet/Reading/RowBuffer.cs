using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Records;
using HistoSort.Sorting.Memory;

namespace HistoSort.Parquet.Reading;

/// <summary>Where row records are put together, a cache-sized batch at a time.</summary>
/// <param name="place">Names their source in a message.</param>
internal sealed class RowBuffer(string place) : IDisposable
{
    private const int BatchBytes = 64 << 10;

    private readonly NativeBuffer _bytes = new(BatchBytes + (BatchBytes / 2));
    private int _end;

    public bool IsFull => _end >= BatchBytes;

    /// <summary>The finished rows.</summary>
    public ReadOnlySpan<byte> Rows => _bytes.Span[.._end];

    /// <summary>Where the next row's first cell goes.</summary>
    public int FirstCell => _end + Row.HeaderBytes;

    /// <summary>The whole buffer, with at least this many bytes after <paramref name="at"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Room(int at, long bytes)
    {
        if (at + bytes > _bytes.Length)
        {
            Grow(at, at + bytes);
        }

        return _bytes.Span;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndRow(int end)
    {
        BinaryPrimitives.WriteInt32LittleEndian(_bytes.Span[_end..], end - _end);
        _end = end;
    }

    public void Clear() => _end = 0;

    public void Dispose() => _bytes.Dispose();

    private void Grow(int keep, long needed)
    {
        var most = _end + RecordFormat.MaxRecordBytes - 1;
        if (needed > most)
        {
            throw new SortException($"{place}: a row takes {RecordFormat.MaxRecordBytes >> 20} MiB or more, which is past the limit");
        }

        _bytes.Grow((int)Math.Min(most, 2 * needed), Math.Min(keep, _bytes.Length));
    }
}
