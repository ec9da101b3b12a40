using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Tests.Engine;

/// <summary>A task of one node, as it begins or just before it ends.</summary>
internal sealed record Step(int Node, SortPhase Phase, bool IsDone, NodeResources Resources, CancellationToken Cancellation);

/// <summary>A real workload that shows each task to the test on the task's own thread, where the test can hold it up.</summary>
internal sealed class HinderedWorkload(IWorkload inner, int node, NodeResources resources, Action<Step> hinder) : IWorkload
{
    public IKeyOrder Keys => inner.Keys;

    public long WorkerBytes => inner.WorkerBytes;

    public bool RewritesRecords => inner.RewritesRecords;

    public IWorker CreateWorker() => new Worker(inner.CreateWorker(), this);

    public void Dispose() => inner.Dispose();

    private T Around<T>(SortPhase phase, WorkContext context, Func<T> work)
    {
        hinder(new Step(node, phase, IsDone: false, resources, context.Cancellation));
        var result = work();
        hinder(new Step(node, phase, IsDone: true, resources, context.Cancellation));
        return result;
    }

    private sealed class Worker(IWorker inner, HinderedWorkload workload) : IWorker
    {
        public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context) =>
            workload.Around(SortPhase.Run, context, () => inner.Sort(split, runs, context));

        public Run Receive(RunId id, Stream source, WorkContext context) => inner.Receive(id, source, context);

        public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context) =>
            workload.Around(SortPhase.Merge, context, () => inner.Merge(piece, slices, context));

        public void Dispose() => inner.Dispose();
    }
}
