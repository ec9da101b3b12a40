using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Lets far more processors than cores take turns with a few workers. Run all at once, each would touch scratch memory of its own
/// and evict the others from the cache. A call that may wait, for a store or for another piece, needs no turn. Thread-safe.
/// </summary>
/// <param name="splitMayWait">Whether reading a split may wait.</param>
/// <param name="piecesMayWait">Whether writing a piece may.</param>
internal sealed class WorkerPool(Func<ISplit, bool> splitMayWait, bool piecesMayWait) : IDisposable
{
    private readonly SemaphoreSlim _turns = new(Turns);

    // The worker that was used last is the likeliest to be in the cache.
    private readonly ConcurrentStack<IWorker> _idle = [];

    /// <summary>Two for each core, so that one can compute while the other waits for the disk.</summary>
    public static int Turns => 2 * Environment.ProcessorCount;

    /// <summary>A processor's worker, which borrows one of the pool's for each call.</summary>
    public IWorker Share(Func<IWorker> create) => new Borrower(this, create, splitMayWait, piecesMayWait);

    public void Dispose()
    {
        while (_idle.TryPop(out var worker))
        {
            worker.Dispose();
        }

        _turns.Dispose();
    }

    private T Run<T>(Func<IWorker> create, bool mayWait, Func<IWorker, T> work, CancellationToken cancellation)
    {
        if (!mayWait)
        {
            _turns.Wait(cancellation);
        }

        IWorker? worker = null;
        try
        {
            return work(worker = _idle.TryPop(out var idle) ? idle : create());
        }
        finally
        {
            if (worker is not null)
            {
                _idle.Push(worker);
            }

            if (!mayWait)
            {
                _turns.Release();
            }
        }
    }

    private sealed class Borrower(WorkerPool pool, Func<IWorker> create, Func<ISplit, bool> splitMayWait, bool piecesMayWait) : IWorker
    {
        public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context) =>
            pool.Run(create, splitMayWait(split), worker => worker.Sort(split, runs, context), context.Cancellation);

        public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context) =>
            pool.Run(create, piecesMayWait, worker => worker.Merge(piece, slices, context), context.Cancellation);

        public void Dispose()
        {
        }
    }
}
