using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>Sorts a batch's keys, stably. One for each worker: it owns its scratch memory, which grows to the largest batch.</summary>
internal sealed unsafe class KeySorter : IDisposable
{
    /// <summary>The scratch memory for each record of a batch.</summary>
    public const int BytesPerRecord = sizeof(ulong);

    // The refiner uses instructions that only the JIT may choose. A merge sort does this many keys in less time than compiling it takes.
    private const int WorthCompiling = 30_000;

    private static long s_sorted;

    private NativeBuffer? _entries;

    /// <summary>The indexes into <see cref="RecordBatch.Bodies"/> in sorted order, valid until the next call.</summary>
    public ReadOnlySpan<int> Sort(RecordBatch batch, KeyShape shape, CancellationToken cancellation = default)
    {
        var count = batch.Count;
        _entries ??= new NativeBuffer(count * BytesPerRecord);
        _entries.Grow(count * BytesPerRecord);
        var keys = new BatchKeys(batch.Bytes.Pointer, batch.FirstBody, count, shape);
        var order = Interlocked.Add(ref s_sorted, count) < WorthCompiling
            ? KeyMergeSort.Sort(keys, count, (int*)_entries.Pointer)
            : Refine(keys, count, (ulong*)_entries.Pointer, cancellation);
        return new ReadOnlySpan<int>(order, count);
    }

    public void Dispose() => _entries?.Dispose();

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int* Refine(BatchKeys keys, int count, ulong* entries, CancellationToken cancellation) => ScatteredBits.IsQuick
        ? new KeyRefiner<ScatteredBits>(keys, cancellation).Sort(count, entries)
        : new KeyRefiner<AdjacentBits>(keys, cancellation).Sort(count, entries);
}
