using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Kernels.Vectors;

namespace HistoSort.Sorting.Kernels;

/// <summary>Sorts unsigned numbers in place, ascending, on the calling thread, with the widest vectors that pay.</summary>
internal static class NumberSort
{
    /// <summary>Numbers of no more bits than this sort fastest.</summary>
    public const int QuickBits = 62;

    // A partition with vectors sets up to this many numbers aside.
    private const int Short = 128;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Sort(Span<ulong> values)
    {
        if (Lanes512.IsSupported)
        {
            VectorSort<Lanes512, Vector512<ulong>, ulong>.Sort(values);
        }
        else
        {
            SortNarrow(values);
        }
    }

    /// <summary>The same, with as much scratch memory. That is quicker, above all where numbers that are close are in order.</summary>
    public static void Sort(Span<ulong> values, Span<ulong> scratch)
    {
        if (Lanes512.IsSupported || !Lanes256<ulong>.IsSupported || !BucketSort.TrySort(values, scratch))
        {
            Sort(values);
        }
    }

    public static void Sort(Span<uint> values) => SortNarrow(values);

    /// <summary>Moves all above the pivot to the end, and returns their start.</summary>
    public static int Partition(Span<ulong> values, ulong pivot) =>
        Lanes512.IsSupported && values.Length > Short
            ? VectorSort<Lanes512, Vector512<ulong>, ulong>.Partition(values, pivot)
            : PartitionNarrow(values, pivot);

    /// <inheritdoc cref="Partition(Span{ulong}, ulong)"/>
    public static int Partition(Span<uint> values, uint pivot) => PartitionNarrow(values, pivot);

    private static int PartitionNarrow<T>(Span<T> values, T pivot)
        where T : unmanaged, IBinaryInteger<T>, IUnsignedNumber<T>
    {
        if (values.Length > Short && Lanes128<T>.IsSupported)
        {
            return Lanes256<T>.IsSupported
                ? VectorSort<Lanes256<T>, Vector256<T>, T>.Partition(values, pivot)
                : VectorSort<Lanes128<T>, Vector128<T>, T>.Partition(values, pivot);
        }

        var below = 0;
        foreach (ref var value in values)
        {
            (value, values[below]) = (values[below], value);
            below += values[below] <= pivot ? 1 : 0;
        }

        return below;
    }

    private static void SortNarrow<T>(Span<T> values)
        where T : unmanaged, IBinaryInteger<T>, IUnsignedNumber<T>
    {
        if (Lanes256<T>.IsSupported)
        {
            VectorSort<Lanes256<T>, Vector256<T>, T>.Sort(values);
        }
        else if (Lanes128<T>.IsSupported)
        {
            VectorSort<Lanes128<T>, Vector128<T>, T>.Sort(values);
        }
        else
        {
            values.Sort();
        }
    }
}
