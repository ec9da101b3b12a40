using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace HistoSort.Sorting.Memory;

/// <summary>One thread's random access to a segment. It points into one in memory, and keeps the last bytes read of one on disk.</summary>
internal sealed unsafe class SegmentWindow : IDisposable
{
    // A read of this much costs little more than the system call itself.
    private const int LeastRead = 4 << 10;

    private readonly Segment _segment;
    private NativeBuffer? _buffer;
    private byte* _bytes;
    private long _start;
    private long _end;

    public SegmentWindow(Segment segment)
    {
        _segment = segment;
        _bytes = segment.Pointer;
        _end = segment.IsSpilled ? 0 : long.MaxValue;
    }

    /// <summary>The bytes at a place, as far as the segment has them, and then padding. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte* At(long offset, int length)
    {
        Debug.Assert(offset >= 0 && offset <= _segment.Length && length >= 0);
        if (offset < _start || offset + length > _end)
        {
            Load(offset, length);
        }

        return _bytes + (offset - _start);
    }

    public void Dispose() => _buffer?.Dispose();

    private void Load(long offset, int length)
    {
        // Whole blocks are checked in place.
        var block = _segment.BlockBytes;
        var skip = (int)(offset % block);
        var wanted = (Math.Max(skip + length, LeastRead) + block - 1) & -block;
        offset -= skip;
        var size = (int)Math.Min(wanted, _segment.Length - offset);
        _buffer ??= new NativeBuffer(size);
        _buffer.Grow(size);
        _end = 0;
        _segment.Read(offset, _buffer.Span[..size]);
        _bytes = _buffer.Pointer;
        _start = offset;
        _end = offset + wanted;
    }
}
