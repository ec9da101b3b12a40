using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Sorting.Merging;

/// <summary>One processor's scratch memory, and all the heavy work on byte records that is done in it, one call at a time.</summary>
internal sealed class ByteSorter : IDisposable
{
    public const long MinScratchBytes = 2 << 20;

    /// <summary>Keeps a run's offsets within 32 bits.</summary>
    public const long MaxScratchBytes = 256 << 20;

    // The chunk, the batch's slack and the merge's tree.
    private const int FixedBytes = ChunkWriter.BufferSize + RecordBatch.Slack + ByteLoserTree.MaxBytes;

    private readonly ByteRunStore _store;
    private readonly KeySorter _keys;
    private readonly int _maxRecords;
    private readonly int _maxBytes;
    private RecordBatch? _batch;
    private NativeBuffer? _chunk;

    /// <summary>It stays within <paramref name="scratchBytes"/> but for a record larger than that.</summary>
    public ByteSorter(ByteRunStore store, long scratchBytes, KeyKernel? kernel = null)
    {
        _store = store;
        _keys = new KeySorter(kernel);
        var free = Math.Clamp(scratchBytes, MinScratchBytes, MaxScratchBytes) - FixedBytes;

        // Both limits are reached together by bodies of about 60 bytes. An index entry costs a record one byte.
        _maxRecords = (int)(free / 8 * 3 / (Unsafe.SizeOf<Body>() + KeySorter.BytesPerRecord + 1));
        _maxBytes = (int)(free / 8 * 5);
    }

    /// <summary>What the next run is made of. A merge borrows its memory and leaves it empty.</summary>
    public RecordBatch Batch => _batch ??= new RecordBatch(_maxRecords, _maxBytes);

    public ByteRunStore Store => _store;

    public KeyShape Shape => _store.Shape;

    private NativeBuffer Chunk => _chunk ??= new NativeBuffer(ChunkWriter.BufferSize);

    /// <summary>The indexes of the batch's records in sorted order, valid until the next sort.</summary>
    public ReadOnlySpan<int> Order(CancellationToken cancellation = default) => _keys.Sort(Batch, Shape, cancellation);

    /// <summary>Sorts the batch into a run, which is in memory if the budget grants it and else spilled.</summary>
    public Run Build(RunId id, WorkContext context) => Build(id, Order(context.Cancellation), context);

    /// <summary>The same, given the batch's <see cref="Order"/>.</summary>
    public Run Build(RunId id, ReadOnlySpan<int> order, WorkContext context) => RunWriter.Write(id, Batch, order, _store, Chunk, context);

    /// <summary>Reads exactly what <see cref="Run.Send"/> wrote.</summary>
    public Run Receive(RunId id, Stream source, WorkContext context) => SliceTransfer.Receive(id, source, _store, Chunk, context);

    /// <summary>A merge of slices of byte runs, which has this sorter's memory until it is disposed.</summary>
    public SliceMerger StartMerge(IReadOnlyList<Slice> slices, WorkContext context) => new(slices, _store, Batch.Lend(), Chunk, context);

    /// <summary>Writes all the slices' records in order.</summary>
    public MergeResult Merge(IReadOnlyList<Slice> slices, MergeOperator op, bool keepEnds, Stream output, WorkContext context)
    {
        using var merger = StartMerge(slices, context);
        return merger.Write(merger.Left, op, keepEnds, output, 0);
    }

    public void Dispose()
    {
        _keys.Dispose();
        _batch?.Dispose();
        _chunk?.Dispose();
    }
}

/// <summary>What a merge wrote and dropped, and its first and last records if they were asked for.</summary>
internal sealed record MergeResult(long Records, long Bytes, long Dropped, byte[]? First, byte[]? Last);
