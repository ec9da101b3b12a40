using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>A quicksort in place that partitions a vector at a time and ends in sorting networks.</summary>
internal static unsafe class VectorSort<TLanes, TVector, T>
    where TLanes : struct, ILanes<TVector, T>
    where TVector : unmanaged
    where T : unmanaged, IBinaryInteger<T>, IUnsignedNumber<T>
{
    // Vectors read from one end at a time. Two such blocks are the most that a network sorts, so every range that is partitioned has them.
    private const int Block = 8;

    private const int PrefetchDistance = 4096;

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Sort(Span<T> values)
    {
        var unaligned = stackalloc TVector[(2 * Block) + 1];
        var spare = (T*)((nint)(unaligned + 1) & -sizeof(TVector));
        if (values.Length > 2 * Block * TLanes.Count)
        {
            fixed (T* first = values)
            {
                Sort(first, first + values.Length, first + values.Length, spare, 2 * BitOperations.Log2((uint)values.Length));
            }

            return;
        }

        var size = SortingNetwork<TLanes, TVector, T>.SizeFor(values.Length);
        for (var i = 0; i < size; i += TLanes.Count)
        {
            TLanes.Store(TLanes.Broadcast(TLanes.Greatest), spare + i);
        }

        values.CopyTo(new Span<T>(spare, size));
        SortingNetwork<TLanes, TVector, T>.Sort(spare, size);
        new Span<T>(spare, values.Length).CopyTo(values);
    }

    /// <summary>Moves all above the pivot to the end, and returns their start. There must be more than 16 vectors.</summary>
    [SkipLocalsInit]
    public static int Partition(Span<T> values, T pivot)
    {
        var spare = stackalloc TVector[2 * Block];
        fixed (T* first = values)
        {
            return (int)(Partition(first, first + values.Length, pivot, (T*)spare) - first);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sort(T* from, T* to, T* end, T* spare, int levels)
    {
        while (to - from > 2 * Block * TLanes.Count)
        {
            if (typeof(TLanes) == typeof(Lanes256<ulong>) && BucketSort.TrySort(new Span<ulong>(from, (int)(to - from))))
            {
                return;
            }

            if (levels-- == 0)
            {
                // Input built against the choice of pivots must not take quadratic time.
                new Span<T>(from, (int)(to - from)).Sort();
                return;
            }

            var pivot = ChoosePivot(from, (nint)(to - from), spare);
            var middle = Partition(from, to, pivot, spare);
            if (middle == to)
            {
                // The pivot is the greatest, so all its copies can go to the end and be done with.
                to = pivot == T.Zero ? from : Partition(from, to, pivot - T.One, spare);
                continue;
            }

            Sort(from, middle, end, spare, levels);
            from = middle;
        }

        if (to - from > 1)
        {
            // The network takes neighbours along in place of padding. They are partitioned, so none leaves its own range.
            var size = SortingNetwork<TLanes, TVector, T>.SizeFor((nint)(to - from));
            Debug.Assert(to <= end && to - from <= size);
            SortingNetwork<TLanes, TVector, T>.Sort(from + size <= end ? from : end - size, size);
        }
    }

    /// <summary>The median of each lane's median of three.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T ChoosePivot(T* values, nint count, T* spare)
    {
        TVector a = TLanes.Load(values + (count >> 2)), b = TLanes.Load(values + (count >> 1)), c = TLanes.Load(
            values + (count >> 1) + (count >> 2));
        TLanes.Order(ref a, ref b);
        TLanes.Order(ref b, ref c);
        TLanes.Order(ref a, ref b);
        TLanes.Store(SortingNetwork<TLanes, TVector, T>.SortLanes(b), spare);
        var (below, above) = (spare[(TLanes.Count / 2) - 1], spare[TLanes.Count / 2]);
        return below + ((above - below) >> 1);
    }

    /// <summary>
    /// Moves all above the pivot to the end and returns their start. A block from each end is set aside, and reading
    /// always goes on at the end with less room, so that whole vectors can be written at both.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static T* Partition(T* left, T* right, T pivotValue, T* spare)
    {
        Debug.Assert(right - left > 2 * Block * TLanes.Count, "The range is too short to set two blocks aside.");
        var lanes = TLanes.Count;
        var pivot = TLanes.Broadcast(pivotValue);
        var orders = TLanes.Orders;
        T* readLeft = left + (Block * lanes), readRight = right - (Block * lanes);
        for (var i = 0; i < Block; i++)
        {
            ((TVector*)spare)[i] = ((TVector*)left)[i];
            ((TVector*)spare)[Block + i] = ((TVector*)readRight)[i];
        }

        var odd = (int)((nuint)((byte*)readRight - (byte*)readLeft) / (nuint)sizeof(T)) & (lanes - 1);
        var partial = TLanes.Load(readLeft);
        Place(partial, TLanes.Greater(partial, pivot) & ((1u << odd) - 1), orders, ref left, ref right);
        left -= lanes - odd;
        for (readLeft += odd; (((byte*)readRight - (byte*)readLeft) & ((Block * sizeof(TVector)) - 1)) != 0; readLeft += lanes)
        {
            Place(TLanes.Load(readLeft), pivot, orders, ref left, ref right);
        }

        while (readLeft < readRight)
        {
            Debug.Assert(left <= readLeft && readRight <= right, "A store overwrote numbers that were not read yet.");
            T* block;
            byte* coming;
            if ((byte*)readLeft - (byte*)left <= Block * sizeof(TVector))
            {
                block = readLeft;
                readLeft += Block * lanes;
                coming = (byte*)block + PrefetchDistance;
            }
            else
            {
                block = readRight -= Block * lanes;
                coming = (byte*)block - PrefetchDistance;
            }

            for (var line = 0; line < Block * sizeof(TVector); line += 128)
            {
                Bytes.Prefetch(coming + line);
                Bytes.Prefetch(coming + line + 64);
            }

            TVector a = TLanes.Load(block), b = TLanes.Load(block + lanes), c = TLanes.Load(block + (2 * lanes)), d = TLanes.Load(
                block + (3 * lanes));
            TVector e = TLanes.Load(block + (4 * lanes)), f =
                TLanes.Load(block + (5 * lanes)), g = TLanes.Load(block + (6 * lanes)), h = TLanes.Load(block + (7 * lanes));
            Place(a, pivot, orders, ref left, ref right);
            Place(b, pivot, orders, ref left, ref right);
            Place(c, pivot, orders, ref left, ref right);
            Place(d, pivot, orders, ref left, ref right);
            Place(e, pivot, orders, ref left, ref right);
            Place(f, pivot, orders, ref left, ref right);
            Place(g, pivot, orders, ref left, ref right);
            Place(h, pivot, orders, ref left, ref right);
        }

        for (var i = 0; i < 2 * Block; i++)
        {
            Place(TLanes.Load(spare + (i * lanes)), pivot, orders, ref left, ref right);
        }

        Debug.Assert(left == right);
        return left;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Place(TVector values, TVector pivot, byte* orders, ref T* left, ref T* right) =>
        Place(values, TLanes.Greater(values, pivot), orders, ref left, ref right);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Place(TVector values, uint above, byte* orders, ref T* left, ref T* right)
    {
        Debug.Assert(right - left >= TLanes.Count, "There is no room for a whole vector.");
        values = TLanes.MoveToEnd(values, above, orders);
        TLanes.Store(values, left);
        TLanes.Store(values, right - TLanes.Count);
        var count = (nuint)(uint)BitOperations.PopCount(above);
        left = left + TLanes.Count - count;
        right -= count;
    }
}
