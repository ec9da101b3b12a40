using System.Diagnostics;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>Finds places in a byte run: a search of its index entries, then a short walk over frames.</summary>
internal sealed unsafe class ByteRunReader(ByteRun run) : IRunReader
{
    // Of longer frames a walk reads too little to fetch them whole.
    private const int MostFetched = 256 * IndexEntry.Stride;

    private readonly byte* _memory = run.Segment.Pointer;
    private readonly SegmentWindow _frames = new(run.Segment);
    private readonly SegmentWindow _index = new(run.Segment);
    private IndexEntry* _entries;

    // The last answer. Questions mostly ascend, so the next walk may start here.
    private Cut _last;

    private IndexEntry* Entries
    {
        get
        {
            if (_entries is null)
            {
                _entries = (IndexEntry*)_index.At(run.End.Offset, IndexEntry.CountFor(run.End.Index) * sizeof(IndexEntry));
            }

            return _entries;
        }
    }

    public object KeyAt(int index)
    {
        var (body, frame) = Locate(index);
        return new ByteKey(Copy(body, run.Shape.KeyLength(frame.RecordStart, frame.Length)), frame.RecordStart);
    }

    public object RecordAt(int index)
    {
        var (body, frame) = Locate(index);
        return Copy(body + frame.RecordStart, frame.RecordLength);
    }

    public Cut CutAt(int index)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)index, (uint)run.End.Index, nameof(index));
        if (index == run.End.Index)
        {
            return run.End;
        }

        var block = index / IndexEntry.Stride;
        var cut = _last.Index <= index && _last.Index >= block * IndexEntry.Stride ? _last : StartOf(block);
        while (cut.Index < index)
        {
            cut = After(cut, FrameAt(cut.Offset));
        }

        return _last = cut;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cut Seek(object key, bool afterEqual, Cut low, Cut high)
    {
        if (low.Index >= high.Index)
        {
            return low;
        }

        var probe = new Probe((ByteKey)key, afterEqual);
        var cut = high.Index - low.Index > IndexEntry.Stride ? LastIndexEntryBefore(probe, low, high) : low;
        while (cut.Index < high.Index)
        {
            var frame = FrameAt(cut.Offset);
            if (!Precedes(cut.Offset, frame, probe))
            {
                break;
            }

            cut = After(cut, frame);
        }

        return _last = cut;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Expect(Cut low, Cut high)
    {
        if (high.Index - low.Index <= IndexEntry.Stride)
        {
            Fetch(low.Offset, high.Offset);
        }
        else if (_memory is not null)
        {
            Bytes.Prefetch(Entries + (low.Index / IndexEntry.Stride) + 1);
        }
    }

    public void Dispose()
    {
        _frames.Dispose();
        _index.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cut After(Cut cut, Frame frame) => new(cut.Index + 1, cut.Offset + frame.Size, cut.Bytes + frame.RecordLength);

    /// <summary>A walk would wait for each frame in turn, so all are fetched at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Fetch(int from, int to)
    {
        if (_memory is not null && to - from <= MostFetched)
        {
            for (; from < to; from += 64)
            {
                Bytes.Prefetch(_memory + from);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Cut LastIndexEntryBefore(Probe probe, Cut low, Cut high)
    {
        var first = low.Index / IndexEntry.Stride;
        int before = first, after = IndexEntry.CountFor(high.Index);

        // Gallop: the next probe's place is mostly near the last one's.
        for (var step = 1; before + step < after; step *= 2)
        {
            if (!Precedes(Entries + before + step, probe))
            {
                after = before + step;
                break;
            }

            before += step;
        }

        while (after - before > 1)
        {
            var middle = (before + after) >>> 1;
            (before, after) = Precedes(Entries + middle, probe) ? (middle, after) : (before, middle);
        }

        var start = before == first ? low : StartOf(before);
        Fetch(start.Offset, after * IndexEntry.Stride < high.Index ? Entries[after].Offset : high.Offset);
        return start;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Precedes(IndexEntry* entry, Probe probe) =>
        entry->Prefix < probe.Key.LowestPrefix
        || (entry->Prefix <= probe.Key.HighestPrefix && Precedes(entry->Offset, FrameAt(entry->Offset), probe));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Precedes(int offset, Frame frame, Probe probe)
    {
        Debug.Assert(offset + frame.Size <= run.End.Offset, "A frame passes the end of its run.");
        var length = Bytes.Min(run.Shape.KeyLength(frame.RecordStart, frame.Length), Math.Max(probe.Key.Bytes.Length + 1, sizeof(ulong)));
        var key = _frames.At(offset + frame.Header, length);
        var prefix = Bytes.Word(key, length);
        return prefix < probe.Key.LowestPrefix
            || (prefix <= probe.Key.HighestPrefix
                && probe.Key.CompareTo(new ReadOnlySpan<byte>(key, length)) >= (probe.AfterEqual ? 0 : 1));
    }

    private Cut StartOf(int block) => block == 0 ? default : new(block * IndexEntry.Stride, Entries[block].Offset, Entries[block].Bytes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Frame FrameAt(int offset) => new(_frames.At(offset, Frame.MaxHeader));

    private (int Body, Frame Frame) Locate(int index)
    {
        ArgumentOutOfRangeException.ThrowIfEqual(index, run.End.Index);
        var offset = CutAt(index).Offset;
        var frame = FrameAt(offset);
        return (offset + frame.Header, frame);
    }

    private byte[] Copy(int offset, int length) => new ReadOnlySpan<byte>(_frames.At(offset, length), length).ToArray();

    private readonly record struct Probe(ByteKey Key, bool AfterEqual);
}
