using System.IO.Hashing;
using System.Runtime.CompilerServices;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Sorting.Operators;

/// <summary>
/// Collapses a split's equal keys in a hash table, so that only distinct keys are sorted, spilled and shuffled. Each body in its runs
/// is a key's first record followed by a count, which the merge adds up.
/// </summary>
internal sealed unsafe class KeyCounter(ByteSorter sorter, long? limit, Action buildRun) : RunCollector(sorter, buildRun)
{
    public const int CountBytes = sizeof(long);

    // Keys are hashed this many ahead, so that their slots are in the cache when they are looked up.
    private const int Group = 32;
    private const int FewestSlots = 1 << 10;

    // Open addressing, at most half full.
    private NativeBuffer _table = EmptyTable(FewestSlots);
    private uint _mask = FewestSlots - 1;

    /// <summary>What is left for the sorter of a processor's scratch memory, once the largest table has its share.</summary>
    public static long SorterBytes(long scratchBytes) => scratchBytes / 8 * 5;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(RecordBatch parsed, KeyShape shape)
    {
        var hashes = stackalloc uint[Group];
        var bytes = parsed.Bytes.Pointer;
        for (var start = 0; start < parsed.Count; start += Group)
        {
            var bodies = parsed.FirstBody + start;
            var count = Math.Min(Group, parsed.Count - start);
            for (var i = 0; i < count; i++)
            {
                hashes[i] = (uint)XxHash3.HashToUInt64(Key(bytes, bodies + i, shape, 0));
                Bytes.Prefetch((Slot*)_table.Pointer + (hashes[i] & _mask));
            }

            PrefetchMatches(hashes, count);
            for (var i = 0; i < count; i++)
            {
                Count(bytes, bodies + i, shape, hashes[i]);
            }
        }
    }

    public override void Flush()
    {
        // A key that is among the first K of the whole job is among the first K of every run that has it.
        if (limit is { } first)
        {
            KeepFirst(first, onePerKey: false);
        }

        BuildRun();
        _table.Span.Clear();
    }

    public override void Dispose()
    {
        _table.Dispose();
        base.Dispose();
    }

    private static NativeBuffer EmptyTable(int slots)
    {
        var table = new NativeBuffer(slots * sizeof(Slot));
        table.Span.Clear();
        return table;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ReadOnlySpan<byte> Key(byte* bytes, Body* body, KeyShape shape, int countBytes) =>
        new(bytes + body->Offset, shape.KeyLength(body->RecordStart, body->Length - countBytes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref long CountOf(byte* bytes, Body* body) => ref *(long*)(bytes + body->Offset + body->Length - CountBytes);

    /// <summary>
    /// A slot leads to a body's place, and that to its bytes. Each step is taken for all keys, so that the misses overlap.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PrefetchMatches(uint* hashes, int count)
    {
        var matches = stackalloc Body*[Group];
        var found = 0;
        for (var i = 0; i < count; i++)
        {
            var slot = ((Slot*)_table.Pointer)[hashes[i] & _mask];
            matches[found] = Kept.FirstBody + slot.Number - 1;
            Bytes.Prefetch(matches[found]);
            found += slot.Number != 0 ? 1 : 0;
        }

        var bytes = Kept.Bytes.Pointer;
        for (var i = 0; i < found; i++)
        {
            var body = bytes + matches[i]->Offset;
            Bytes.Prefetch(body);
            Bytes.Prefetch(body + (matches[i]->Length >> 1));
            Bytes.Prefetch(body + matches[i]->Length - 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Count(byte* bytes, Body* body, KeyShape shape, uint hash)
    {
        var slots = (Slot*)_table.Pointer;
        var at = hash & _mask;
        for (; slots[at].Number != 0; at = (at + 1) & _mask)
        {
            var kept = Kept.FirstBody + slots[at].Number - 1;
            if (slots[at].Hash == hash && Key(Kept.Bytes.Pointer, kept, shape, CountBytes).SequenceEqual(Key(bytes, body, shape, 0)))
            {
                CountOf(Kept.Bytes.Pointer, kept)++;
                return;
            }
        }

        Keep(bytes + body->Offset, body->RecordStart, body->Length, CountBytes);
        CountOf(Kept.Bytes.Pointer, Kept.FirstBody + Kept.Count - 1) = 1;
        slots[at] = new Slot(hash, Kept.Count);
        if (Kept.IsFull)
        {
            Flush();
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
            if (slot.Number != 0)
            {
                var at = slot.Hash & _mask;
                while (slots[at].Number != 0)
                {
                    at = (at + 1) & _mask;
                }

                slots[at] = slot;
            }
        }
    }

    /// <summary>A key's hash, and its body's number in the batch, from 1. An empty slot has 0.</summary>
    private readonly record struct Slot(uint Hash, int Number);
}
