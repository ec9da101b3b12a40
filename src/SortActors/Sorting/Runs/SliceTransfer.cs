using System.Buffers.Binary;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>A slice on the wire: its count of records, its size, and its frames just as the run holds them.</summary>
internal static unsafe class SliceTransfer
{
    private const int Preamble = 2 * sizeof(int);

    /// <summary>
    /// The frames stop at <paramref name="end"/>. What follows them in the segment is the run's index, and is never sent.
    /// </summary>
    public static void Send(Segment segment, Cut end, Cut from, Cut to, Stream destination)
    {
        if (from.Offset < 0 || from.Offset > to.Offset || to.Offset > end.Offset)
        {
            throw new ArgumentOutOfRangeException(nameof(to), "The slice does not lie in the run.");
        }

        Span<byte> preamble = stackalloc byte[Preamble];
        BinaryPrimitives.WriteInt32LittleEndian(preamble, to.Index - from.Index);
        BinaryPrimitives.WriteInt32LittleEndian(preamble[sizeof(int)..], to.Offset - from.Offset);
        destination.Write(preamble);
        using var window = new SegmentWindow(segment);
        for (long offset = from.Offset; offset < to.Offset; offset += ChunkWriter.Size)
        {
            var length = (int)Math.Min(ChunkWriter.Size, to.Offset - offset);
            destination.Write(new ReadOnlySpan<byte>(window.At(offset, length), length));
        }
    }

    /// <exception cref="InvalidDataException">The lengths do not add up.</exception>
    public static ByteRun Receive(RunId id, Stream source, ByteRunStore store, NativeBuffer chunk, WorkContext context)
    {
        Span<byte> preamble = stackalloc byte[Preamble];
        source.ReadExactly(preamble);
        var count = BinaryPrimitives.ReadInt32LittleEndian(preamble);
        var size = BinaryPrimitives.ReadInt32LittleEndian(preamble[sizeof(int)..]);
        Require(count >= 0 && size >= count);
        var segment = store.Allocate(size, transient: true, context);
        try
        {
            var run = ReadFrames(id, source, store.Shape, segment, chunk, context.Cancellation);
            Require(run.End.Index == count);
            return run;
        }
        catch
        {
            segment.Dispose();
            throw;
        }
    }

    private static ByteRun ReadFrames(
        RunId id, Stream source, KeyShape shape, Segment segment, NativeBuffer chunk, CancellationToken cancellation)
    {
        long stored = 0, next = 0, keyBytes = 0, size = segment.Length;
        int count = 0, bytes = 0, largest = 0, carried = 0;
        while (stored < size)
        {
            cancellation.ThrowIfCancellationRequested();
            var filled = (int)Math.Min(ChunkWriter.Size, size - stored);
            var window = segment.IsSpilled ? chunk.Pointer : segment.Pointer + stored;
            source.ReadExactly(new Span<byte>(window, filled)[carried..]);
            while (Frame.HasHeader(window + (next - stored), stored + filled - next))
            {
                var frame = new Frame(window + (next - stored));
                Require(frame.IsValid(shape) && next + frame.Size <= size);
                next += frame.Size;
                count++;
                bytes += frame.RecordLength;
                keyBytes += shape.KeyLength(frame.RecordStart, frame.Length);
                largest = Math.Max(largest, frame.Size);
            }

            // A header that the chunk's end cut in two moves to the next chunk.
            var checkedBytes = (int)Math.Min(filled, next - stored);
            Require(checkedBytes > 0);
            if (segment.IsSpilled)
            {
                segment.Write(stored, chunk.Span[..checkedBytes]);
                chunk.Span[checkedBytes..filled].CopyTo(chunk.Span);
            }

            carried = filled - checkedBytes;
            stored += checkedBytes;
        }

        return new ByteRun(id, shape, segment, new Cut(count, (int)size, bytes), keyBytes, largest);
    }

    private static void Require(bool condition)
    {
        if (!condition)
        {
            throw new InvalidDataException("A received slice is damaged.");
        }
    }
}
