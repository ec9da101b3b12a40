using System.Collections.Concurrent;
using HistoSort.Platform;

namespace HistoSort.Records.Objects;

/// <summary>
/// One job's scratch memory on one node. It is lent for a block or a merge at a time, so a job that waits for a source can give it up.
/// </summary>
internal sealed class SorterPool<T>
{
    private readonly ConcurrentStack<RecordSorter<T>> _idle = new();
    private readonly RecordKind<T> _kind;
    private readonly JobActivity _activity;
    private int _lent;

    public SorterPool(RecordKind<T> kind, JobActivity activity)
    {
        (_kind, _activity) = (kind, activity);
        activity.TryFreeScratch = () => Volatile.Read(ref _lent) == 0 && FreeIdle();
    }

    public int RunLength => _kind.RunLength;

    public Loan Borrow()
    {
        var sorter = _idle.TryPop(out var idle) ? idle : _kind.CreateSorter();
        Interlocked.Increment(ref _lent);
        return new Loan(this, sorter);
    }

    /// <summary>Returns whether none is lent.</summary>
    public bool FreeIdle()
    {
        while (_idle.TryPop(out var sorter))
        {
            sorter.Dispose();
        }

        return Volatile.Read(ref _lent) == 0;
    }

    internal readonly struct Loan(SorterPool<T> pool, RecordSorter<T> sorter) : IDisposable
    {
        public RecordSorter<T> Sorter => sorter;

        public void Dispose()
        {
            pool._idle.Push(sorter);
            Interlocked.Decrement(ref pool._lent);
            if (pool._activity.Resumption is not null)
            {
                pool.FreeIdle();
            }
        }
    }
}
