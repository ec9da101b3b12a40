using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Kernels.Vectors;

namespace HistoSort.Sorting.Kernels;

/// <summary>Sorts unsigned numbers in place, ascending, on the calling thread, with the widest vectors that pay.</summary>
internal static class NumberSort
{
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

    public static void Sort(Span<uint> values) => SortNarrow(values);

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
