using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>The ways to sort keys. All give the same order.</summary>
internal enum KeyKernel
{
    /// <summary>The slowest, but ReadyToRun compiles it ahead of time.</summary>
    MergeSort,

    ShiftedBits,

    /// <summary>The fastest, where <see cref="Kernels.ExtractedBits.IsQuick"/>.</summary>
    ExtractedBits,
}

/// <summary>Sorts a batch's keys, stably. One for each worker: it owns its scratch memory, which grows to the largest batch.</summary>
/// <param name="forced">The kernel for every batch, or null to choose.</param>
internal sealed unsafe class KeySorter(KeyKernel? forced = null) : IDisposable
{
    /// <summary>The scratch memory for each record of a batch: its entry, and a window on its key.</summary>
    public const int BytesPerRecord = 3 * sizeof(ulong);

    // The refiner uses instructions that only the JIT may choose. A merge sort does this many keys in less time than compiling it takes.
    private const int WorthCompiling = 30_000;

    // Only the command's JIT build sets this. A native build has nothing to compile, and a program that lives on compiles just once.
    private static readonly bool s_quickStart = AppContext.TryGetSwitch("HistoSort.QuickStart", out var isSet) && isSet;

    private NativeBuffer? _entries;
    private long _sorted;

    /// <summary>The kernel for a sorter that will have sorted this many keys after its next batch.</summary>
    public static KeyKernel Choose(bool quickStart, long keys) =>
        quickStart && keys < WorthCompiling ? KeyKernel.MergeSort : Fastest();

    /// <summary>The indexes into <see cref="RecordBatch.Bodies"/> in sorted order, valid until the next call.</summary>
    public ReadOnlySpan<int> Sort(RecordBatch batch, KeyShape shape, CancellationToken cancellation = default)
    {
        var count = batch.Count;
        if (_entries is null || _entries.Length < count * BytesPerRecord)
        {
            // The slack takes the next batches, which are about as large, without fresh pages.
            _entries?.Dispose();
            _entries = new NativeBuffer((count + (count / 8)) * BytesPerRecord);
        }

        _sorted += count;
        var keys = new BatchKeys(batch.Bytes.Pointer, batch.FirstBody, count, shape) { End = (ulong*)_entries.Pointer + count };
        var kernel = forced ?? Choose(s_quickStart, _sorted);
        var order = kernel == KeyKernel.MergeSort
            ? KeyMergeSort.Sort(keys, count, (int*)_entries.Pointer)
            : Refine(kernel, keys, count, (ulong*)_entries.Pointer, cancellation);
        return new ReadOnlySpan<int>(order, count);
    }

    public void Dispose() => _entries?.Dispose();

    // These two stay out of line, so that a small job compiles nothing that asks about the processor.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static KeyKernel Fastest() => ExtractedBits.IsQuick ? KeyKernel.ExtractedBits : KeyKernel.ShiftedBits;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int* Refine(KeyKernel kernel, BatchKeys keys, int count, ulong* entries, CancellationToken cancellation) =>
        kernel == KeyKernel.ExtractedBits
            ? new KeyRefiner<ExtractedBits>(keys, (Vector128<byte>*)keys.End, cancellation).Sort(count, entries)
            : new KeyRefiner<ShiftedBits>(keys, (Vector128<byte>*)keys.End, cancellation).Sort(count, entries);
}
