using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Curves;

/// <summary>
/// Makes the runs of <see cref="ColumnValues"/>. Each column's first few thousand distinct values go in a hash table, and their repeats
/// are only counted. So a column of cities or days costs next to nothing to sort, to keep and to search, and its ranks are still exact.
/// </summary>
/// <param name="sorter">Lends its batch.</param>
/// <param name="columns">The number of keys.</param>
/// <param name="buildRun">Makes a run of the batch.</param>
internal sealed unsafe class ValueCounter(ByteSorter sorter, int columns, Action buildRun) : RunCollector(sorter, buildRun)
{
    // A column's table stays in the cache, and is at most half full.
    private const int Slots = 1 << 13, MostValues = Slots / 2;

    // A run numbers its records in 31 bits.
    private const int MostRecords = 1 << 30;

    private readonly NativeBuffer _slots = new(columns * Slots * sizeof(Slot));
    private readonly NativeBuffer _repeatsByBody = new(0);
    private readonly Table[] _tables = new Table[columns];

    // No input can be made to collide ahead of time. The runs do not depend on it.
    private readonly ulong _seed = (ulong)Random.Shared.NextInt64();

    private int _records;
    private long _keyBytes;

    public override void Start()
    {
        base.Start();
        _slots.Span.Clear();
        Array.Fill(_tables, new Table(0, Credit: MostValues));
        (_records, _keyBytes) = (0, 0);
    }

    /// <summary>Takes the keys of whole rows, which have a body for each column in turn.</summary>
    public override void Add(RecordBatch parsed, KeyShape shape)
    {
        for (var column = 0; column < columns; column++)
        {
            for (var next = column; next < parsed.Count;)
            {
                next = _tables[column].Credit > 0 ? Count(parsed, column, next) : Copy(parsed, column, next);
                if (Kept.IsFull || _records >= MostRecords)
                {
                    Flush();
                    Start();
                }
            }
        }
    }

    public override void Flush() => BuildRun();

    public override Run Build(RunId id, WorkContext context)
    {
        if (_records == Kept.Count)
        {
            return base.Build(id, context);
        }

        var order = BatchSorter.Order(context.Cancellation);
        var repeats = MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(RepeatsIn(order)));
        var segment = BatchSorter.Store.Allocate(repeats.Length, transient: false, context);
        try
        {
            segment.Write(0, repeats);
            return new RepeatingRun(BatchSorter.Build(id, order, context), segment, _records, _keyBytes);
        }
        catch
        {
            segment.Dispose();
            throw;
        }
    }

    public override void Dispose()
    {
        _slots.Dispose();
        _repeatsByBody.Dispose();
        base.Dispose();
    }

    /// <summary>Takes a column's keys while its table pays and the batch has room. Returns the body to go on from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Count(RecordBatch parsed, int column, int next)
    {
        var (kept, count, step, seed) = (Kept, parsed.Count, columns, _seed);
        var (values, credit) = _tables[column];
        var slots = (Slot*)_slots.Pointer + (column * Slots);
        var keys = parsed.Bytes.Pointer;
        var bodies = parsed.FirstBody;
        var keptKeys = kept.Bytes.Pointer;
        var (first, keyBytes) = (next, 0L);
        while (next < count)
        {
            var key = keys + bodies[next].Offset;
            var length = Bytes.Min(bodies[next].Length, CurvePass.LongestKey);
            (next, keyBytes) = (next + step, keyBytes + length + 1);
            var hash = Bytes.Hash(key, length, seed);
            var slot = slots + (hash % Slots);
            for (; slot->Count > 0; slot = slots + ((slot + 1 - slots) & (Slots - 1)))
            {
                if (slot->Hash == hash && kept.FirstBody[slot->Body] is var body && body.Length == length + 1
                    && Bytes.AreEqual(keptKeys + body.Offset + 1, key, length))
                {
                    break;
                }
            }

            if (slot->Count > 0)
            {
                slot->Count++;
                credit++;
                continue;
            }

            if (values < MostValues)
            {
                *slot = new Slot(hash, kept.Count, 1);
                values++;
            }

            kept.CopyBehind((byte)column, key, length);
            keptKeys = kept.Bytes.Pointer;
            if (--credit == 0 || kept.IsFull)
            {
                break;
            }
        }

        (_tables[column], _records, _keyBytes) = (new Table(values, credit), _records + ((next - first) / step), _keyBytes + keyBytes);
        return next;
    }

    /// <summary>As <see cref="Count"/>, for a column whose values seldom repeat.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Copy(RecordBatch parsed, int column, int next)
    {
        var (kept, count, step, before, keyBytes) = (Kept, parsed.Count, columns, Kept.Count, 0L);
        var keys = parsed.Bytes.Pointer;
        for (var bodies = parsed.FirstBody; next < count && !kept.IsFull; next += step)
        {
            var length = Bytes.Min(bodies[next].Length, CurvePass.LongestKey);
            kept.CopyBehind((byte)column, keys + bodies[next].Offset, length);
            keyBytes += length + 1;
        }

        (_records, _keyBytes) = (_records + kept.Count - before, _keyBytes + keyBytes);
        return next;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<Repeat> RepeatsIn(ReadOnlySpan<int> order)
    {
        _repeatsByBody.Grow(order.Length * sizeof(int));
        var byBody = _repeatsByBody.As<int>()[..order.Length];
        byBody.Clear();
        foreach (var slot in _slots.As<Slot>())
        {
            if (slot.Count > 1)
            {
                byBody[slot.Body] = slot.Count - 1;
            }
        }

        var repeats = new List<Repeat>();
        for (int frame = 0, saved = 0, all = _records - order.Length; saved < all; frame++)
        {
            if (byBody[order[frame]] is > 0 and var more)
            {
                saved += more;
                repeats.Add(new Repeat(frame, frame + 1 + saved));
            }
        }

        return repeats;
    }

    /// <summary>A value's hash, its body in the batch, and how often it came. An empty slot has the count 0.</summary>
    private record struct Slot(uint Hash, int Body, int Count);

    /// <summary>A column's table.</summary>
    /// <param name="Values">The slots in use.</param>
    /// <param name="Credit">Each hit adds one and each miss takes one. At 0 the table is given up until the next run.</param>
    private readonly record struct Table(int Values, int Credit);
}
