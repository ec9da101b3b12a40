using System.Diagnostics;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>Lays a batch out as a run, in sorted order, so that every later step reads memory or disk from front to back.</summary>
internal static unsafe class RunWriter
{
    // How many records ahead a body is fetched. Its place is fetched twice as far ahead.
    private const int Lookahead = 16;

    public static ByteRun Write(
        RunId id, RecordBatch batch, ReadOnlySpan<int> order, ByteRunStore store, NativeBuffer chunk, WorkContext context)
    {
        var end = Measure(batch, store.Shape, out var keyBytes, out var largest);
        using var index = new NativeBuffer(IndexEntry.CountFor(order.Length) * sizeof(IndexEntry));
        var segment = store.Allocate((long)end.Offset + index.Length, transient: false, context);
        try
        {
            var writer = ChunkWriter.Into(segment, chunk, context.Cancellation);
            fixed (int* first = order)
            {
                var position = WriteFrames(
                    batch.Bytes.Pointer, batch.FirstBody, first, order.Length, store.Shape, writer, (IndexEntry*)index.Pointer);
                writer.Flush(writer.Append(position, index.Pointer, index.Length));
            }

            return new ByteRun(id, store.Shape, segment, end, keyBytes, largest);
        }
        catch
        {
            segment.Dispose();
            throw;
        }
    }

    private static Cut Measure(RecordBatch batch, KeyShape shape, out long keyBytes, out int largestFrame)
    {
        long size = 0, bytes = 0, keys = 0;
        var largest = 0;
        for (Body* body = batch.FirstBody, end = body + batch.Count; body < end; body++)
        {
            var frame = Frame.SizeOf(body->RecordStart, body->Length);
            size += frame;
            bytes += body->Length - body->RecordStart;
            keys += shape.KeyLength(body->RecordStart, body->Length);
            largest = frame > largest ? frame : largest;
        }

        keyBytes = keys;
        largestFrame = largest;
        return new Cut(batch.Count, checked((int)size), (int)bytes);
    }

    private static byte* WriteFrames(
        byte* bytes, Body* bodies, int* order, int count, KeyShape shape, ChunkWriter writer, IndexEntry* entries)
    {
        var position = writer.Start;
        var previous = bytes;
        int previousLength = 0, recordBytes = 0;
        for (var i = 0; i < count; i++)
        {
            if (i + (2 * Lookahead) < count)
            {
                Bytes.Prefetch(bodies + order[i + (2 * Lookahead)]);
                var coming = bodies + order[i + Lookahead];
                Bytes.Prefetch(bytes + coming->Offset);
                Bytes.Prefetch(bytes + coming->Offset + Bytes.CopyStep - 1);
                Bytes.Prefetch(bytes + coming->Offset + Bytes.Min(2 * Bytes.CopyStep, coming->Length) - 1);
                Bytes.Prefetch(bytes + coming->Offset + coming->Length - 1);
            }

            Debug.Assert((uint)order[i] < count);
            var (offset, recordStart, length) = bodies[order[i]];
            var body = bytes + offset;
            var keyLength = shape.KeyLength(recordStart, length);
            if ((uint)i % IndexEntry.Stride == 0)
            {
                *entries++ = new IndexEntry(Bytes.Word(body, keyLength), (int)(writer.Written + (position - writer.Start)), recordBytes);
            }

            var shared = Frame.SharedOf(Bytes.Mismatch(previous, body, 0, Bytes.Min(previousLength, keyLength)), keyLength);
            previous = body;
            previousLength = keyLength;
            recordBytes += length - recordStart;
            position = writer.Append(Frame.WriteHeader(position, shared, recordStart, length), body, length);
        }

        return position;
    }
}
