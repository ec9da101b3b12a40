using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over objects, on one node. A subclass says where its splits come from and where its pieces go.</summary>
internal abstract class ObjectWorkload<T>(RecordKind<T> kind) : IWorkload
{
    public IKeyOrder Keys => kind.Keys;

    protected RecordKind<T> Kind => kind;

    /// <summary>A piece that is delivered is never merged again, in this sort or a later one.</summary>
    protected virtual bool IsLastMerge => false;

    public virtual byte[] Inventory() => [];

    public IWorker CreateWorker() => new Worker(this, kind.CreateSorter());

    public virtual void Dispose() => kind.Dispose();

    protected abstract IEnumerable<ArraySegment<T>> Read(ISplit split, CancellationToken cancellation);

    protected abstract MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge);

    private sealed class Worker(ObjectWorkload<T> workload, RecordSorter<T> sorter) : IWorker
    {
        public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
        {
            foreach (var block in workload.Read(split, context.Cancellation))
            {
                sorter.Build(block, split.Number, runs, context);
            }

            return null;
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
    }
}
