using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>
/// Sorts 4, 8 or 16 vectors in registers, as the rows of a matrix. Batcher's network sorts the columns, and bitonic
/// merges then double the width of the sorted columns until one is left, in the order of memory.
/// </summary>
internal static unsafe class SortingNetwork<TLanes, TVector, T>
    where TLanes : struct, ILanes<TVector, T>
    where TVector : unmanaged
    where T : unmanaged, IBinaryInteger<T>
{
    public const int MaxRows = 16;

    /// <summary>The fewest numbers that a network sorts, if they are at least <paramref name="count"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SizeFor(nint count) => TLanes.Count * (count <= 4 * TLanes.Count ? 4 : count <= 8 * TLanes.Count ? 8 : MaxRows);

    /// <param name="values">The numbers.</param>
    /// <param name="size">A result of <see cref="SizeFor"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Sort(T* values, int size)
    {
        Debug.Assert(size == SizeFor(size));
        if (size == MaxRows * TLanes.Count)
        {
            Sort<Sixteen>((TVector*)values);
        }
        else if (size == 8 * TLanes.Count)
        {
            Sort<Eight>((TVector*)values);
        }
        else
        {
            Sort<Four>((TVector*)values);
        }
    }

    /// <summary>Sorts the lanes of one vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TVector SortLanes(TVector values)
    {
        for (var width = 2; width <= TLanes.Count; width *= 2)
        {
            for (int bit = width / 2, bits = width - 1; bit > 0; bits = bit /= 2)
            {
                values = TLanes.OrderPairs(values, TLanes.Pairing(bits), TLanes.LanesWith(bit));
            }
        }

        return values;
    }

    // The JIT drops the rows that TRows does not have.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Sort<TRows>(TVector* rows)
    {
        TVector e = default, f = default, g =
            default, h = default, i = default, j = default, k = default, l = default, m = default, n = default, o = default, p = default;
        LoadSorted(rows, out var a, out var b, out var c, out var d);
        if (typeof(TRows) != typeof(Four))
        {
            LoadSorted(rows + 4, out e, out f, out g, out h);
            MergeColumns(ref a, ref b, ref c, ref d, ref e, ref f, ref g, ref h);
        }

        if (typeof(TRows) == typeof(Sixteen))
        {
            LoadSorted(rows + 8, out i, out j, out k, out l);
            LoadSorted(rows + 12, out m, out n, out o, out p);
            MergeColumns(ref i, ref j, ref k, ref l, ref m, ref n, ref o, ref p);
            MergeColumns(ref a, ref c, ref e, ref g, ref i, ref k, ref m, ref o);
            MergeColumns(ref b, ref d, ref f, ref h, ref j, ref l, ref n, ref p);
            OrderNeighbours(ref b, ref c, ref d, ref e, ref f, ref g);
            TLanes.Order(ref h, ref i);
            OrderNeighbours(ref j, ref k, ref l, ref m, ref n, ref o);
        }

        for (var width = 2; width <= TLanes.Count; width *= 2)
        {
            var mirror = TLanes.Pairing(width - 1);
            if (typeof(TRows) == typeof(Sixteen))
            {
                Fold(ref a, ref b, ref o, ref p, mirror);
                Fold(ref c, ref d, ref m, ref n, mirror);
                Fold(ref e, ref f, ref k, ref l, mirror);
                Fold(ref g, ref h, ref i, ref j, mirror);
                Fold(ref i, ref j, ref o, ref p, mirror);
                Fold(ref k, ref l, ref m, ref n, mirror);
                FoldTwice(ref i, ref j, ref k, ref l, mirror);
                FoldTwice(ref m, ref n, ref o, ref p, mirror);
            }

            if (typeof(TRows) != typeof(Four))
            {
                Fold(ref a, ref b, ref g, ref h, mirror);
                Fold(ref c, ref d, ref e, ref f, mirror);
                FoldTwice(ref e, ref f, ref g, ref h, mirror);
            }

            FoldTwice(ref a, ref b, ref c, ref d, mirror);
            for (int bit = width / 2, bits = width - 1; bit > 0; bits = bit /= 2)
            {
                TVector pairing = TLanes.Pairing(bits), upper = TLanes.LanesWith(bit);
                OrderPairs(ref a, ref b, ref c, ref d, pairing, upper);
                if (typeof(TRows) != typeof(Four))
                {
                    OrderPairs(ref e, ref f, ref g, ref h, pairing, upper);
                }

                if (typeof(TRows) == typeof(Sixteen))
                {
                    OrderPairs(ref i, ref j, ref k, ref l, pairing, upper);
                    OrderPairs(ref m, ref n, ref o, ref p, pairing, upper);
                }
            }
        }

        Store(rows, a, b, c, d);
        if (typeof(TRows) != typeof(Four))
        {
            Store(rows + 4, e, f, g, h);
        }

        if (typeof(TRows) == typeof(Sixteen))
        {
            Store(rows + 8, i, j, k, l);
            Store(rows + 12, m, n, o, p);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void LoadSorted(TVector* rows, out TVector a, out TVector b, out TVector c, out TVector d)
    {
        a = TLanes.Load((T*)rows);
        b = TLanes.Load((T*)(rows + 1));
        c = TLanes.Load((T*)(rows + 2));
        d = TLanes.Load((T*)(rows + 3));
        TLanes.Order(ref a, ref b);
        TLanes.Order(ref c, ref d);
        OrderNeighbours(ref a, ref c, ref b, ref d, ref b, ref c);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(TVector* rows, TVector a, TVector b, TVector c, TVector d)
    {
        TLanes.Store(a, (T*)rows);
        TLanes.Store(b, (T*)(rows + 1));
        TLanes.Store(c, (T*)(rows + 2));
        TLanes.Store(d, (T*)(rows + 3));
    }

    /// <summary>Merges the sorted columns of the first four rows with those of the last four.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void MergeColumns(
        ref TVector a, ref TVector b, ref TVector c, ref TVector d, ref TVector e, ref TVector f, ref TVector g, ref TVector h)
    {
        OrderNeighbours(ref a, ref e, ref c, ref g, ref c, ref e);
        OrderNeighbours(ref b, ref f, ref d, ref h, ref d, ref f);
        OrderNeighbours(ref b, ref c, ref d, ref e, ref f, ref g);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void OrderNeighbours(ref TVector a, ref TVector b, ref TVector c, ref TVector d, ref TVector e, ref TVector f)
    {
        TLanes.Order(ref a, ref b);
        TLanes.Order(ref c, ref d);
        TLanes.Order(ref e, ref f);
    }

    /// <summary>Orders the outer rows, and the inner ones, with the later of each mirrored.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Fold(ref TVector a, ref TVector b, ref TVector c, ref TVector d, TVector mirror)
    {
        c = TLanes.Swap(c, mirror);
        d = TLanes.Swap(d, mirror);
        TLanes.Order(ref a, ref d);
        TLanes.Order(ref b, ref c);
    }

    /// <summary>Folds four rows, and then each half of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FoldTwice(ref TVector a, ref TVector b, ref TVector c, ref TVector d, TVector mirror)
    {
        Fold(ref a, ref b, ref c, ref d, mirror);
        Fold(ref a, ref c, ref d, ref b, mirror);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void OrderPairs(ref TVector a, ref TVector b, ref TVector c, ref TVector d, TVector pairing, TVector upper)
    {
        a = TLanes.OrderPairs(a, pairing, upper);
        b = TLanes.OrderPairs(b, pairing, upper);
        c = TLanes.OrderPairs(c, pairing, upper);
        d = TLanes.OrderPairs(d, pairing, upper);
    }

    private struct Four;

    private struct Eight;

    private struct Sixteen;
}
