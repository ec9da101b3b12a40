using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over objects, on one node. A subclass says where its splits come from and where its pieces go.</summary>
internal abstract class ObjectWorkload<T>(RecordKind<T> kind, ReadOptions<T> options) : IWorkload
{
    public IKeyOrder Keys => kind.Keys;

    protected RecordKind<T> Kind => kind;

    protected ReadOptions<T> Options => options;

    /// <summary>A piece that is delivered is never merged again, in this sort or a later one.</summary>
    protected virtual bool IsLastMerge => false;

    public virtual byte[] Inventory() => [];

    public IWorker CreateWorker() => new Worker(this, kind.CreateSorter());

    public virtual void Dispose() => kind.Dispose();

    /// <summary>Whether the driver may have to compare this read of the split with another.</summary>
    protected abstract bool NeedsChecksum(ISplit split);

    protected abstract IEnumerable<ArraySegment<T>> Read(ISplit split, CancellationToken cancellation);

    protected abstract MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge);

    private sealed class Worker(ObjectWorkload<T> workload, RecordSorter<T> sorter) : IWorker
    {
        /// <summary>The note is the checksum of the split's records.</summary>
        public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
        {
            // A sorter that encodes every record in input order has their checksum anyway.
            var (options, needsChecksum) = (workload.Options, workload.NeedsChecksum(split));
            var frames = split is not CopyCheck && options.Limit is null ? sorter.InputFrames : null;
            using var checksum = needsChecksum && frames is null ? new RecordChecksum<T>(options.Order, options.Codec) : null;
            frames?.Checksum = 0;

            var blocks = workload.Read(split, context.Cancellation).Select(block => checksum?.Add(block, context.Cancellation) ?? block);
            foreach (var block in Kept(split, blocks, context.Cancellation))
            {
                sorter.Build(block, split.Number, runs, context);
            }

            return needsChecksum ? BitConverter.GetBytes(frames?.Checksum ?? checksum!.Value) : null;
        }

        public Run Receive(RunId id, Stream source, WorkContext context) => sorter.Receive(id, source, context);

        public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
        {
            var merged = workload.Deliver(piece, context, (output, merging) =>
            {
                if (slices.Count > 0)
                {
                    sorter.Merge(slices, output, merging);
                }
            });
            foreach (var slice in workload.IsLastMerge ? slices : [])
            {
                slice.Run.Discard(slice.From, slice.To);
            }

            return merged;
        }

        public void Dispose() => sorter.Dispose();

        /// <summary>
        /// The records of a split that go into runs: none of a copy that is only checked, the first few under a limit, or all.
        /// </summary>
        private IEnumerable<ArraySegment<T>> Kept(ISplit split, IEnumerable<ArraySegment<T>> blocks, CancellationToken cancellation) =>
            split is CopyCheck ? blocks.Where(_ => false)
            : workload.Options.Limit is { } limit
                ? FirstRecords<T>.Of(blocks, limit, workload.Options.Order.Comparison, cancellation).Chunk(workload.Kind.RunLength)
                    .Select(run => new ArraySegment<T>(run))
                : blocks;
    }
}
