using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Kernels;

namespace HistoSort.Records.Objects.InPlace;

/// <summary>
/// Sorts keys and their items where they lie. It partitions until a range fits the cache. There it sorts each key's leading bits with its
/// index as one number, and moves every pair once.
/// </summary>
internal sealed class PairQuicksort<TKey, TItem>(TKey[] keys, TItem[] items, int threads) : ParallelQuicksort
{
    private const int IndexBits = 16, Block = 128;

    // All threads' scratch memory together.
    private const int ScratchBytes = 32 << 20;

    private readonly int _leafLength = Math.Clamp(
        ScratchBytes / threads / (sizeof(ulong) + Unsafe.SizeOf<TKey>() + Unsafe.SizeOf<TItem>()), 1, 1 << IndexBits);

    // AsSpan refuses an array of a derived type, which only moving its items cannot harm.
    private Span<TItem> Items => MemoryMarshal.CreateSpan(ref MemoryMarshal.GetArrayDataReference(items), items.Length);

    public void Sort() => Sort(0, keys.Length, threads);

    protected override ulong KeyAt(int index) => ScalarEncoder<TKey>.Ordinal(keys[index]);

    protected override void SortAlone(int from, int to) => SortAlone(from, to, new Scratch(Math.Min(_leafLength, to - from)));

    protected override void Swap(int left, int right, int count)
    {
        for (var i = 0; i < count; i++)
        {
            Swap(keys, Items, left + i, right + i);
        }
    }

    /// <summary>Notes the misplaced keys of a block at each end without a branch, and then exchanges them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override int Partition(int from, int to, ulong pivot)
    {
        Span<byte> high = stackalloc byte[Block], low = stackalloc byte[Block];
        var (highCount, lowCount) = (0, 0);
        var itemSpan = Items;
        while (to - from >= 2 * Block)
        {
            for (var i = highCount == 0 ? 0 : Block; i < Block; i++)
            {
                high[highCount] = (byte)i;
                highCount += ScalarEncoder<TKey>.Ordinal(keys[from + i]) > pivot ? 1 : 0;
            }

            for (var i = lowCount == 0 ? 0 : Block; i < Block; i++)
            {
                low[lowCount] = (byte)i;
                lowCount += ScalarEncoder<TKey>.Ordinal(keys[to - 1 - i]) <= pivot ? 1 : 0;
            }

            for (var pairs = Math.Min(highCount, lowCount); pairs > 0; pairs--)
            {
                Swap(keys, itemSpan, from + high[--highCount], to - 1 - low[--lowCount]);
            }

            (from, to) = (highCount == 0 ? from + Block : from, lowCount == 0 ? to - Block : to);
        }

        for (var i = from; i < to; i++)
        {
            if (KeyAt(i) <= pivot)
            {
                Swap(keys, itemSpan, from++, i);
            }
        }

        return from;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Swap(TKey[] keys, Span<TItem> items, int a, int b)
    {
        (keys[a], keys[b]) = (keys[b], keys[a]);
        (items[a], items[b]) = (items[b], items[a]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Permute<T>(Span<T> values, ReadOnlySpan<ulong> order, T[] scratch)
    {
        var moved = scratch.AsSpan(0, order.Length);
        for (var i = 0; i < moved.Length; i++)
        {
            moved[i] = values[(ushort)order[i]];
        }

        moved.CopyTo(values);
    }

    private void SortAlone(int from, int to, Scratch scratch)
    {
        Span<ulong> sample = stackalloc ulong[31];
        while (to - from > _leafLength)
        {
            var pivot = Quantile(from, to, 0.5, sample).Key;
            var middle = Partition(from, to, pivot);
            if (middle == to)
            {
                // The pivot is the greatest, so all its copies can go to the end and be done with.
                to = pivot == 0 ? from : Partition(from, to, pivot - 1);
                continue;
            }

            SortAlone(from, middle, scratch);
            from = middle;
        }

        SortLeaf(keys.AsSpan(from..to), Items[from..to], scratch.Order.AsSpan(0, to - from), scratch);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SortLeaf(Span<TKey> keys, Span<TItem> items, Span<ulong> order, Scratch scratch)
    {
        var (least, greatest) = (ulong.MaxValue, 0ul);
        for (var i = 0; i < keys.Length; i++)
        {
            var key = order[i] = ScalarEncoder<TKey>.Ordinal(keys[i]);
            (least, greatest) = (Math.Min(least, key), Math.Max(greatest, key));
        }

        if (least >= greatest)
        {
            return;
        }

        var dropped = Math.Max(0, IndexBits - BitOperations.LeadingZeroCount(greatest - least));
        for (var i = 0; i < order.Length; i++)
        {
            order[i] = ((order[i] - least) >> dropped << IndexBits) | (uint)i;
        }

        NumberSort.Sort(order);
        Permute(keys, order, scratch.Keys);
        Permute(items, order, scratch.Items);

        // Keys that tie in their leading bits differ by so little that a second sort sees all the rest.
        for (int start = 0, end = 1; dropped > 0 && start < order.Length; start = end++)
        {
            while (end < order.Length && order[end] >> IndexBits == order[start] >> IndexBits)
            {
                end++;
            }

            if (end - start > 1)
            {
                SortLeaf(keys[start..end], items[start..end], order[start..end], scratch);
            }
        }
    }

    private sealed class Scratch(int length)
    {
        public ulong[] Order { get; } = GC.AllocateUninitializedArray<ulong>(length);

        public TKey[] Keys { get; } = GC.AllocateUninitializedArray<TKey>(length);

        public TItem[] Items { get; } = GC.AllocateUninitializedArray<TItem>(length);
    }
}
