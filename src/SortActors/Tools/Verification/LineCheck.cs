using System.Runtime.CompilerServices;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Input;

namespace HistoSort.Tools.Verification;

/// <summary>
/// Finds the first line that is out of order. A large file is cut into ranges that are checked at once. Each ends with the first
/// line of the next, so every two neighbours meet in one range.
/// </summary>
internal sealed class LineCheck(LineRecords format, InputFile file, bool unique, CancellationToken cancellation)
{
    // Less than this is checked sooner than a thread starts.
    private const long LeastRange = 4 << 20;

    // Stays in the second-level cache.
    private const int BlockBytes = 256 << 10;

    // A range after this one can stop.
    private volatile int _firstFaulty = int.MaxValue;

    /// <param name="preamble">The bytes above the records.</param>
    /// <param name="threads">The most that may work.</param>
    /// <param name="leastRange">No range is planned smaller.</param>
    public Disorder? FindFirst(int preamble, int threads, long leastRange = LeastRange)
    {
        var above = format.CountLines(file.Peek(preamble))!.Value;
        var ranges = file.Seekable is { } source ? Cut(source, preamble, threads, leastRange) : [file.Take(preamble)];
        var later = ranges.Skip(1).Select((range, i) => WorkerThreads.Run(() => Check(range, i + 1))).ToArray();
        try
        {
            for (var i = 0; i < ranges.Count; i++)
            {
                var (lines, record) = i == 0 ? Check(ranges[0], 0) : later[i - 1].GetAwaiter().GetResult();
                if (record is not null)
                {
                    return new Disorder(above + lines, record, format.DescribeKey(record));
                }

                above += lines - 1;
            }

            file.Source?.Growth?.Confirm();
            return null;
        }
        catch (BadRecordException bad)
        {
            throw new SortException($"{IoError.InputName(file.Name)}: {bad.Message}");
        }
        finally
        {
            _firstFaulty = -1;
        }
    }

    private List<Stream> Cut(SeekableContent source, long start, int threads, long leastRange)
    {
        List<Stream> ranges = [];
        for (var left = Math.Min(threads, (source.Size - start) / leastRange); left > 1; left--)
        {
            var next = LineEnd(source, start + ((source.Size - start) / left));
            ranges.Add(source.Open(start, LineEnd(source, next) - start));
            start = next;
        }

        ranges.Add(source.Open(start, source.Size - start));
        return ranges;
    }

    private long LineEnd(SeekableContent source, long offset)
    {
        var window = new byte[64 << 10];
        for (int read; (read = source.Read(offset, window)) > 0; offset += read)
        {
            cancellation.ThrowIfCancellationRequested();
            if (format.GuessBoundary(window.AsSpan(0, read), 0) is > 0 and var end)
            {
                return offset + end;
            }
        }

        return source.Size;
    }

    // The lines up to and including the first that is out of order, and that line if there is one.
    private (long Lines, byte[]? Record) Check(Stream range, int number)
    {
        using var content = range;
        var comparer = format.CreateComparer();
        var parser = comparer is null ? format : format.WithoutKeys();
        using var blocks = new BlockReader(parser, BlockBytes);
        using var batch = new RecordBatch(4096, BlockBytes);
        using var lastKey = new NativeBuffer(256);
        var (lines, lastLength) = (0L, -1);
        for (blocks.Start(content); number <= _firstFaulty && blocks.MoveNext(cancellation);)
        {
            for (var parsed = 0; parsed < blocks.Length; lines += batch.Count)
            {
                batch.Reset(blocks.Buffer);
                parsed += parser.Parse(blocks.Block[parsed..], batch);
                var key = (ReadOnlySpan<byte>)lastKey.Span[..Math.Max(0, lastLength)];
                if (FirstDisorder(batch, parser.Shape, comparer, ref key, hasKey: lastLength >= 0) is >= 0 and var index)
                {
                    _firstFaulty = Math.Min(_firstFaulty, number);
                    var (offset, recordStart, length) = batch.Bodies[index];
                    return (lines + index + 1, batch.Bytes.Span[(offset + recordStart)..(offset + length)].ToArray());
                }

                lastKey.Grow(lastLength = key.Length);
                key.CopyTo(lastKey.Span);
            }
        }

        return (lines, null);
    }

    // The index of the first record that is out of order, or -1. It starts from the key before the batch, and leaves its last one.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int FirstDisorder(RecordBatch batch, KeyShape shape, LineComparer? comparer, ref ReadOnlySpan<byte> last, bool hasKey)
    {
        var bytes = batch.Bytes.Span;
        var bodies = batch.Bodies;
        var previous = last;
        var least = unique ? 1 : 0;
        for (var i = 0; i < bodies.Length; i++)
        {
            var key = bytes.Slice(bodies[i].Offset, shape.KeyLength(bodies[i].RecordStart, bodies[i].Length));
            if ((comparer?.Compare(key, previous) ?? key.SequenceCompareTo(previous)) < least && (hasKey || i > 0))
            {
                return i;
            }

            previous = key;
        }

        last = previous;
        return -1;
    }
}
