using System.Diagnostics;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// Cuts segments from large buffers, because huge pages cost a quarter of what small ones do to touch and a run is too
/// small to fill its own. A slab stays, and stays charged to the budget, until its last segment is disposed. Thread-safe.
/// </summary>
internal sealed unsafe class SlabPool(MemoryBudget budget) : IDisposable
{
    // Pages that are never touched cost nothing, so this only bounds the share of a slab that its last huge page wastes.
    private const int SlabBytes = 256 << 20;

    // A small job should not pay for a whole huge page.
    private const int SmallestShared = 128 << 10;

    // Transient segments share smaller slabs, which are used again: fresh pages would cost more than receiving a slice does.
    private const int ReusedBytes = 4 << 20;

    // Other jobs cannot take a spare slab's share of the budget, so few are kept.
    private const int SparesInBudget = 16;
    private const int MostSpares = 64;

    private const int CacheLine = 64;

    private readonly Lock _gate = new();
    private readonly Stack<Slab> _spare = new();
    private Slab? _open;
    private Slab? _reused;
    private bool _disposed;

    /// <summary>A segment in memory, or null if the budget or the system has no room.</summary>
    /// <param name="length">Its size.</param>
    /// <param name="transient">It ends long before the others, so it shares no slab with them.</param>
    public Segment? TryAllocate(long length, bool transient)
    {
        var size = (length + CacheLine - 1) & -CacheLine;
        lock (_gate)
        {
            var slab = size > Array.MaxLength
                ? null
                : (transient && size <= ReusedBytes / 4 ? Reused(size) : null) ?? Fresh(size, transient);
            if (slab is null)
            {
                return null;
            }

            Debug.Assert(slab.Fits(size));
            var segment = new Share(this, slab, slab.Buffer.Pointer + slab.Used, (int)length);
            slab.Used += size;
            slab.Segments++;
            return segment;
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
            FreeSpares();
        }
    }

    private Slab? Reused(long size) =>
        _reused?.Fits(size) == true
            ? _reused
            : _reused = _spare.TryPop(out var spare) ? spare : TryCreate(ReusedBytes, ReusedBytes, isReused: true);

    private Slab? Fresh(long size, bool transient)
    {
        if (budget.Limit - budget.Used < size)
        {
            FreeSpares();
        }

        if (transient || size is < SmallestShared or > SlabBytes / 2)
        {
            return TryCreate(size, size);
        }

        if (_open?.Fits(size) != true)
        {
            return _open = TryCreate(Math.Clamp(budget.Limit - budget.Used, size, SlabBytes), size);
        }

        if (!budget.TryReserve(size))
        {
            return null;
        }

        _open.Charged += size;
        return _open;
    }

    private Slab? TryCreate(long size, long charge, bool isReused = false)
    {
        try
        {
            return budget.TryReserve(charge) ? new Slab(size, isReused) { Charged = charge } : null;
        }
        catch (OutOfMemoryException)
        {
            budget.Release(charge);
            return null;
        }
    }

    private void Release(Slab slab)
    {
        lock (_gate)
        {
            if (--slab.Segments > 0)
            {
                return;
            }

            _reused = slab == _reused ? null : _reused;
            if (slab.IsReused && !_disposed && _spare.Count <= Math.Min(budget.Limit / SparesInBudget / ReusedBytes, MostSpares))
            {
                slab.Used = 0;
                _spare.Push(slab);
            }
            else
            {
                Free(slab);
            }
        }
    }

    private void FreeSpares()
    {
        while (_spare.TryPop(out var slab))
        {
            Free(slab);
        }
    }

    private void Free(Slab slab)
    {
        slab.Buffer.Dispose();
        budget.Release(slab.Charged);
    }

    private sealed class Slab(long size, bool isReused)
    {
        public NativeBuffer Buffer { get; } = new((int)size);

        public bool IsReused => isReused;

        public long Used { get; set; }

        public long Charged { get; set; }

        public int Segments { get; set; }

        /// <summary>Nothing fits one that was freed.</summary>
        public bool Fits(long bytes) => Buffer.Pointer is not null && Used + bytes <= Buffer.Length;
    }

    private sealed class Share(SlabPool pool, Slab slab, byte* start, int length) : Segment(length)
    {
        private int _disposed;

        public override byte* Pointer => _disposed == 0 ? start : throw new ObjectDisposedException(nameof(Segment));

        private Span<byte> Span => new(Pointer, (int)Length);

        public override void Write(long offset, ReadOnlySpan<byte> bytes) => bytes.CopyTo(Span[(int)offset..]);

        public override void Read(long offset, Span<byte> bytes) => Span.Slice((int)offset, bytes.Length).CopyTo(bytes);

        public override void Dispose()
        {
            if (Interlocked.Exchange(ref _disposed, 1) == 0)
            {
                pool.Release(slab);
            }
        }
    }
}
