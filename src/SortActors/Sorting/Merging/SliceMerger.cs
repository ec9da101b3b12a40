using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Merging;

/// <summary>
/// One merge of byte slices. Of equal keys, those of an earlier slice come first. Where the slices are too many for the buffers,
/// neighbours are first merged into temp segments.
/// </summary>
internal sealed unsafe class SliceMerger : IDisposable
{
    // Dropped records write nothing, so they are counted out between looks at the cancellation.
    private const int DropsBetweenChecks = 1 << 16;

    private readonly ByteRunStore _store;
    private readonly NativeBuffer _buffers;
    private readonly NativeBuffer _chunk;
    private readonly WorkContext _context;
    private readonly HashSet<Segment> _temps = [];
    private readonly ByteLoserTree _tree;
    private long _winner;
    private long _bytesLeft;

    public SliceMerger(IReadOnlyList<Slice> slices, ByteRunStore store, NativeBuffer buffers, NativeBuffer chunk, WorkContext context)
    {
        (_store, _buffers, _chunk, _context) = (store, buffers, chunk, context);
        var sources = new List<FrameSource>(slices.Count);
        for (var i = 0; i < slices.Count; i++)
        {
            var (run, from, to) = ((ByteRun)slices[i].Run, slices[i].From, slices[i].To);
            sources.Add(new FrameSource(run.Segment, from.Offset, to.Offset, run.LargestFrame));
            Left += to.Index - from.Index;
            _bytesLeft += to.Bytes - from.Bytes;
        }

        try
        {
            _tree = new ByteLoserTree(Narrow(sources), store.Shape, buffers, context.Cancellation);
            _winner = _tree.Start();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The records that are neither written nor dropped yet.</summary>
    public long Left { get; private set; }

    /// <summary>Writes the next records. The context advances by the bytes of all, dropped or not.</summary>
    /// <param name="count">How many to write or drop; all that are left, unless the operator keeps all.</param>
    /// <param name="op">Chooses what is written.</param>
    /// <param name="keepEnds">Returns the first and last records written.</param>
    /// <param name="output">Takes the records in chunks.</param>
    /// <param name="offset">Where the output starts in its file, for aligning the chunks.</param>
    /// <param name="counts">Writes the records of an operator that counts.</param>
    public MergeResult Write(long count, MergeOperator op, bool keepEnds, Stream output, long offset, ICountColumn? counts = null)
    {
        var most = Math.Min(count, op.Limit ?? count);
        var result = op.Counts
            ? WriteCounts(most, keepEnds, new CountWriter(counts!, output))
            : WriteRecords(most, long.MaxValue / 2, op.OnePerKey, keepEnds, Into(output), offset);
        Left -= count;
        if (result.Records == op.Limit && result.Records + result.Dropped < count)
        {
            // What follows the limit is never read.
            result = result with { Dropped = count - result.Records };
        }
        else if (result.Records + result.Dropped != count || (Left == 0) != (_winner >= OffsetValueCode.Exhausted))
        {
            throw Miscounted();
        }

        if (Left == 0 && _bytesLeft > 0)
        {
            _context.Advance(_bytesLeft);
            _bytesLeft = 0;
        }

        return result;
    }

    /// <summary>Writes every record up to the boundary that is nearest to so many bytes, or the earlier of two.</summary>
    public MergeResult WriteAbout(long bytes, Stream output, long offset)
    {
        var result = WriteRecords(Left, bytes, unique: false, keepEnds: true, Into(output), offset);
        Left -= result.Records;
        return (Left == 0) == (_winner >= OffsetValueCode.Exhausted) ? result : throw Miscounted();
    }

    public void Dispose()
    {
        _tree?.Dispose();
        foreach (var temp in _temps)
        {
            temp.Dispose();
        }
    }

    private static InvalidDataException Miscounted() => new("A run does not hold the records that it was given.");

    private ChunkWriter Into(Stream output) => new(
        _chunk,
        written =>
        {
            output.Write(written);
            _bytesLeft -= written.Length;
            _context.Advance(written.Length);
        },
        _context.Cancellation);

    private MergeResult WriteRecords(long count, long bytes, bool unique, bool keepEnds, ChunkWriter writer, long offset)
    {
        var (tree, code) = (_tree, _winner);
        var first = keepEnds && count > 0 && code < OffsetValueCode.Exhausted ? Record(tree.Head(code)).ToArray() : null;
        var last = first;
        var position = writer.StartAt(offset);
        long records = 0, dropped = 0;
        var length = 0;
        while (records < count && code < OffsetValueCode.Exhausted)
        {
            var head = tree.Head(code);
            if (head->Length - head->RecordStart >= 2 * bytes)
            {
                break;
            }

            bytes -= length = head->Length - head->RecordStart;
            position = writer.Append(position, head->Body + head->RecordStart, length);
            if (position - length < writer.Start && keepEnds)
            {
                // Its start has left the chunk, and it may be the last.
                last = Record(head).ToArray();
            }

            records++;
            while (OffsetValueCode.IsDuplicate(code = tree.Next(code)) && unique)
            {
                if (++dropped % DropsBetweenChecks == 0)
                {
                    _context.Cancellation.ThrowIfCancellationRequested();
                }
            }
        }

        if (records == 0)
        {
            first = last = null;
        }
        else if (keepEnds && position - length >= writer.Start)
        {
            last = new ReadOnlySpan<byte>(position - length, length).ToArray();
        }

        _winner = code;
        writer.Flush(position);
        return new MergeResult(records, writer.Written, dropped, first, last);
    }

    /// <summary>Adds up the counts that each run holds for a key.</summary>
    private MergeResult WriteCounts(long most, bool keepEnds, CountWriter writer)
    {
        var (tree, code) = (_tree, _winner);
        byte[]? first = null;
        long records = 0, read = 0;
        for (; records < most && code < OffsetValueCode.Exhausted; records++)
        {
            writer.StartKey(Record(tree.Head(code))[..^KeyCounter.CountBytes]);
            first ??= keepEnds ? writer.Record.ToArray() : null;
            long count = 0;
            do
            {
                count += BitConverter.ToInt64(Record(tree.Head(code))[^KeyCounter.CountBytes..]);
                if (++read % DropsBetweenChecks == 0)
                {
                    _context.Cancellation.ThrowIfCancellationRequested();
                }
            }
            while (OffsetValueCode.IsDuplicate(code = tree.Next(code)) && writer.Joins(Record(tree.Head(code))[..^KeyCounter.CountBytes]));

            writer.EndKey(count);
        }

        _winner = code;
        writer.Flush();
        return new MergeResult(records, writer.Written, read - records, first, first is null ? null : writer.Record.ToArray());
    }

    private static ReadOnlySpan<byte> Record(ByteLoserTree.Cursor* head) =>
        new(head->Body + head->RecordStart, head->Length - head->RecordStart);

    /// <summary>Merges as few neighbours as it takes for the rest to fit one tree.</summary>
    private List<FrameSource> Narrow(List<FrameSource> sources)
    {
        long need = 0;
        sources.ForEach(source => need += source.Need);
        var count = sources.Count;
        while (!Fits(count, need))
        {
            var narrowed = new List<FrameSource>();
            for (var next = 0; next < sources.Count;)
            {
                var start = next;
                long groupNeed = sources[next].Need, length = sources[next].Length;
                var largest = sources[next++].LargestFrame;
                while (next < sources.Count && Fits(next - start + 1, groupNeed + sources[next].Need)
                    && !Fits(
                        count - (next - start) + 1, next - start == 1 ? need : need - groupNeed + FrameSource.NeedOnDisk(length, largest)))
                {
                    groupNeed += sources[next].Need;
                    length += sources[next].Length;
                    largest = Math.Max(largest, sources[next++].LargestFrame);
                }

                narrowed.Add(next - start == 1 ? sources[start] : Combine(sources[start..next], length, largest));
                count -= next - start - 1;
                need += narrowed[^1].Need - groupNeed;
            }

            sources = narrowed;
        }

        return sources;
    }

    // Two always fit, or giant records could never be merged.
    private bool Fits(int count, long need) => count <= 2 || (count <= ByteLoserTree.MaxSources && need <= _buffers.Length);

    private FrameSource Combine(List<FrameSource> group, long length, int largestFrame)
    {
        var segment = _store.Allocate(length, transient: true, _context);
        _temps.Add(segment);
        var writer = ChunkWriter.Into(segment, _chunk, _context.Cancellation);
        using var tree = new ByteLoserTree(group, _store.Shape, _buffers, _context.Cancellation);
        var position = writer.Start;
        for (var code = tree.Start(); code < OffsetValueCode.Exhausted; code = tree.Next(code))
        {
            var head = tree.Head(code);
            position = writer.Append(
                Frame.WriteHeader(position, OffsetValueCode.Shared(code), head->RecordStart, head->Length), head->Body, head->Length);
        }

        writer.Flush(position);
        foreach (var source in group)
        {
            if (_temps.Remove(source.Segment))
            {
                source.Segment.Dispose();
            }
        }

        return new FrameSource(segment, 0, length, largestFrame);
    }
}
