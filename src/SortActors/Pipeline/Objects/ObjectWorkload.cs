using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over objects, on one node. A subclass says where its splits come from and where its pieces go.</summary>
internal abstract class ObjectWorkload<T>(RecordKind<T> kind, JobActivity activity) : IWorkload
{
    private readonly SorterPool<T> _sorters = new(kind, activity);

    public IKeyOrder Keys => kind.Keys;

    protected abstract IEnumerable<ShardReader<T>> Readers { get; }

    /// <summary>A piece that is delivered is never merged again, in this sort or a later one.</summary>
    protected virtual bool IsLastMerge => false;

    public virtual byte[] Inventory() => [];

    public IWorker CreateWorker() => new Worker(this);

    public Task Prepare(ISplit split, CancellationToken jobEnd) => ReaderOf(split).Prepare(split, _sorters, jobEnd);

    public virtual void Dispose()
    {
        Readers.ToList().ForEach(reader => reader.Dispose());
        _sorters.FreeIdle();
        kind.Dispose();
    }

    protected abstract ShardReader<T> ReaderOf(ISplit split);

    protected abstract MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge);

    private sealed class Worker(ObjectWorkload<T> workload) : IWorker
    {
        public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context) =>
            workload.ReaderOf(split).Sort(split, workload._sorters, runs, context).ToBytes();

        public Run Receive(RunId id, Stream source, WorkContext context)
        {
            using var loan = workload._sorters.Borrow();
            return loan.Sorter.Receive(id, source, context);
        }

        public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
        {
            var merged = workload.Deliver(piece, context, (output, merging) =>
            {
                if (slices.Count > 0)
                {
                    using var loan = workload._sorters.Borrow();
                    loan.Sorter.Merge(slices, output, merging);
                }
            });
            foreach (var slice in workload.IsLastMerge ? slices : [])
            {
                slice.Run.Discard(slice.From, slice.To);
            }

            return merged;
        }

        public void Dispose() => workload._sorters.FreeIdle();
    }
}
