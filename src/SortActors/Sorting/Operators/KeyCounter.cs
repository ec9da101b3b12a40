using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Sorting.Operators;

/// <summary>
/// Collapses a split's equal keys in a hash table, so that only distinct keys are sorted, spilled and shuffled. Each body in its runs
/// is a key's first record followed by a count, which the merge adds up.
/// </summary>
/// <param name="sorter">Lends its batch.</param>
/// <param name="limit">Only the first so many keys are wanted.</param>
/// <param name="separatesTies">As <see cref="ICountColumn.SeparatesTies"/>. A key's slot then leads to its latest body.</param>
/// <param name="buildRun">Makes a run of the batch.</param>
internal sealed unsafe class KeyCounter(ByteSorter sorter, long? limit, bool separatesTies, Action buildRun)
    : RunCollector(sorter, buildRun)
{
    public const int CountBytes = sizeof(long);

    // Keys go through each step this many at a time, so that what the next step reads is in the cache by then.
    private const int Group = 32;
    private const int FewestSlots = 1 << 10;

    private readonly NativeBuffer _hashes = new(0);

    // No input can be made to collide ahead of time. The runs do not depend on it.
    private readonly ulong _seed = (ulong)Random.Shared.NextInt64();

    // Open addressing, at most half full.
    private NativeBuffer _table = EmptyTable(FewestSlots);
    private uint _mask = FewestSlots - 1;

    /// <summary>What is left for the sorter of a processor's scratch memory, once the largest table has its share.</summary>
    public static long SorterBytes(long scratchBytes) => scratchBytes / 8 * 5;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(RecordBatch parsed, KeyShape shape)
    {
        _hashes.Grow(parsed.Count * sizeof(uint));
        var hashes = (uint*)_hashes.Pointer;
        var bytes = parsed.Bytes.Pointer;
        var bodies = parsed.FirstBody;
        var (count, seed) = (parsed.Count, _seed);
        for (var i = 0; i < count; i++)
        {
            hashes[i] = Bytes.Hash(bytes + bodies[i].Offset, shape.KeyLength(bodies[i].RecordStart, bodies[i].Length), seed);
        }

        for (var start = -2 * Group; start < count; start += Group)
        {
            PrefetchSlots(hashes, start + (2 * Group), Math.Min(count, start + (3 * Group)));
            PrefetchMatches(hashes, bodies, Math.Max(0, start + Group), Math.Min(count, start + (2 * Group)));
            for (int i = Math.Max(0, start), end = Math.Min(count, start + Group); i < end; i++)
            {
                Count(bytes + bodies[i].Offset, bodies + i, shape.KeyLength(bodies[i].RecordStart, bodies[i].Length), hashes[i]);
            }
        }
    }

    public override void Start()
    {
        base.Start();
        _table.Span.Clear();
    }

    public override void Flush()
    {
        // A key that is among the first K of the whole job is among the first K of every run that has it. One more shows where the
        // last one's count ends, if ties are separated.
        if (limit is { } first)
        {
            KeepFirst(Math.Min(first, int.MaxValue) + 1, onePerKey: false);
        }

        BuildRun();
    }

    public override void Dispose()
    {
        _table.Dispose();
        _hashes.Dispose();
        base.Dispose();
    }

    private static NativeBuffer EmptyTable(int slots)
    {
        var table = new NativeBuffer(slots * sizeof(Slot));
        table.Span.Clear();
        return table;
    }

    // A prefetch waits for its address to be translated. Only in a loop that does little else do several of those waits overlap.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PrefetchSlots(uint* hashes, int from, int to)
    {
        var slots = (Slot*)_table.Pointer;
        var mask = _mask;
        for (var i = from; i < to; i++)
        {
            Bytes.Prefetch(slots + (hashes[i] & mask));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PrefetchMatches(uint* hashes, Body* bodies, int from, int to)
    {
        var slots = (Slot*)_table.Pointer;
        var kept = Kept.Bytes.Pointer;
        var matches = stackalloc (int Offset, int Length)[Group + 1];
        var (mask, found) = (_mask, 0);
        for (var i = from; i < to; i++)
        {
            var hash = hashes[i];
            var at = hash + (slots[hash & mask].Hash == hash ? 0u : 1u);
            at += slots[at & mask].Hash == hash ? 0u : 1u;
            matches[found] = (slots[at & mask].Offset, bodies[i].Length);
            found += slots[at & mask].Hash == hash ? 1 : 0;
        }

        for (var i = 0; i < found; i++)
        {
            var body = kept + matches[i].Offset;
            Bytes.Prefetch(body - sizeof(Lengths));
            Bytes.Prefetch(body + (matches[i].Length >> 1));
            Bytes.Prefetch(body + matches[i].Length + CountBytes - 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(byte* key, Body* body, int keyLength, uint hash)
    {
        var slots = (Slot*)_table.Pointer;
        var at = hash & _mask;
        for (; slots[at].Offset != 0; at = (at + 1) & _mask)
        {
            if (slots[at].Hash == hash)
            {
                var kept = Kept.Bytes.Pointer + slots[at].Offset;
                var lengths = (Lengths*)kept - 1;
                if (lengths->Key == keyLength && Bytes.AreEqual(kept, key, keyLength))
                {
                    if (separatesTies && (lengths->Body != body->Length || !Bytes.AreEqual(kept, key, body->Length)))
                    {
                        break;
                    }

                    (*(long*)(kept + lengths->Body))++;
                    return;
                }
            }
        }

        Kept.Skip(sizeof(Lengths));
        var first = Kept.Copy(key, body->RecordStart, body->Length, CountBytes);
        ((Lengths*)first)[-1] = new Lengths(keyLength, body->Length);
        *(long*)(first + body->Length) = 1;
        slots[at] = new Slot(hash, (int)(first - Kept.Bytes.Pointer));
        if (Kept.IsFull)
        {
            Flush();
            Start();
        }
        else if (Kept.Count > _mask / 2)
        {
            Grow();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Grow()
    {
        var larger = EmptyTable(2 * ((int)_mask + 1));
        using var old = _table;
        (_table, _mask) = (larger, (2 * _mask) + 1);
        var slots = (Slot*)larger.Pointer;
        foreach (var slot in old.As<Slot>())
        {
            if (slot.Offset != 0)
            {
                var at = slot.Hash & _mask;
                while (slots[at].Offset != 0)
                {
                    at = (at + 1) & _mask;
                }

                slots[at] = slot;
            }
        }
    }

    /// <summary>A key's hash, and where its body lies in the batch. An empty slot has 0 there.</summary>
    private readonly record struct Slot(uint Hash, int Offset);

    /// <summary>It stands before each body, so that a lookup reads one place of the batch. The count follows the body.</summary>
    private readonly record struct Lengths(int Key, int Body);
}
