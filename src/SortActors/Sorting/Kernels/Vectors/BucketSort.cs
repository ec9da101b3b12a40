using System.Buffers;
using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Network = HistoSort.Sorting.Kernels.Vectors.SortingNetwork<
    HistoSort.Sorting.Kernels.Vectors.DoubleLanes, System.Runtime.Intrinsics.Vector256<ulong>, ulong>;
using Quicksort = HistoSort.Sorting.Kernels.Vectors.VectorSort<
    HistoSort.Sorting.Kernels.Vectors.DoubleLanes, System.Runtime.Intrinsics.Vector256<ulong>, ulong>;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>
/// Ends a quicksort of 64-bit numbers on AVX2, where four lanes make each level dear. A range that fits the cache is dealt into
/// buckets of equal width in one pass, which does the work of up to nine levels, and networks sort the buckets as doubles.
/// </summary>
internal static unsafe class BucketSort
{
    private const int MostNumbers = 64 << 10;
    private const int MostBucketBits = 12;
    private const int Lanes = 4;
    private const int Window = Network.MaxRows * Lanes;

    // Numbers that agree in these bits span too little to reach the NaNs from the least double.
    private const ulong Quarter = 3ul << 62;

    /// <summary>Sorts the numbers, unless they are too many, too few or too far apart. Then it changes nothing.</summary>
    public static bool TrySort(Span<ulong> values)
    {
        if (values.Length > MostNumbers)
        {
            return false;
        }

        var scratch = ArrayPool<ulong>.Shared.Rent(values.Length);
        var isSorted = TrySort(values, scratch);
        ArrayPool<ulong>.Shared.Return(scratch);
        return isSorted;
    }

    /// <summary>The same for any number of them, in as much scratch memory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool TrySort(Span<ulong> values, Span<ulong> scratch)
    {
        fixed (ulong* first = values, doubles = scratch[..values.Length])
        {
            if (values.Length <= Window || !TryMeasure(first, values.Length, out var least, out var span, out var isSorted))
            {
                return false;
            }

            if (!isSorted)
            {
                Sort(first, values.Length, least, span, doubles);
            }

            return true;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryMeasure(ulong* values, int count, out ulong least, out ulong span, out bool isSorted)
    {
        var shift = DoubleLanes.Least - (*values & Quarter);
        var (first, step) = (Vector256.Create(*values), Vector256.Create(shift));
        var (differences, falls) = (Vector256<ulong>.Zero, Vector256<ulong>.Zero);
        Vector256<double> low = (first + step).AsDouble(), high = low;
        for (ulong* at = values + 1, last = values + count - Lanes; at < last + Lanes; at += Lanes)
        {
            var start = at < last ? at : last;
            var next = Vector256.Load(start);
            differences |= next ^ first;
            falls |= next - Vector256.Load(start - 1);
            low = Avx.Min(low, (next + step).AsDouble());
            high = Avx.Max(high, (next + step).AsDouble());
        }

        least = Network.SortLanes(low.AsUInt64())[0] - shift;
        span = Network.SortLanes(high.AsUInt64())[Lanes - 1] - shift - least;
        isSorted = falls.ExtractMostSignificantBits() == 0;
        return Avx.TestZ(differences, Vector256.Create(Quarter));
    }

    /// <summary>Sorts the numbers in the scratch, where the least becomes <see cref="DoubleLanes.Least"/>, and moves them back.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sort(ulong* values, int count, ulong least, ulong span, ulong* doubles)
    {
        var widthBits = Math.Max(0, BitOperations.Log2(span) + 1 - Math.Min(MostBucketBits, BitOperations.Log2((uint)count) - 2));
        var buckets = (int)(span >> widthBits) + 1;
        var starts = stackalloc int[buckets + 1];
        if (Count(values, count, least, widthBits, starts, buckets) > count - (count / 4))
        {
            // Numbers this skewed would gain less than one level from being dealt.
            Add(values, doubles, count, DoubleLanes.Least - least);
            Quicksort.Sort(new Span<ulong>(doubles, count));
        }
        else
        {
            for (var at = values + count - 1; at >= values; at--)
            {
                var offset = *at - least;
                doubles[(uint)--starts[offset >> widthBits]] = offset + DoubleLanes.Least;
            }

            if (widthBits > 0)
            {
                SortBuckets(doubles, count, widthBits, starts, values);
            }
        }

        Add(doubles, values, count, least - DoubleLanes.Least);
    }

    /// <summary>A network takes a window of numbers, and the whole buckets in it are then done. The rest stay in their bucket.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SortBuckets(ulong* doubles, int count, int widthBits, int* starts, ulong* scratch)
    {
        var from = 0;
        while (count - from > Window)
        {
            var cut = starts + ((doubles[from + Window] - DoubleLanes.Least) >> widthBits);
            var size = (cut[0] > from ? cut[0] : cut[1]) - from;
            if (size <= Window)
            {
                Network.Sort(doubles + from, Network.SizeFor(size));
            }
            else if (!TrySort(new Span<ulong>(doubles + from, size), new Span<ulong>(scratch, size)))
            {
                Quicksort.Sort(new Span<ulong>(doubles + from, size));
            }

            from += size;
        }

        var last = Network.SizeFor(count - from);
        Network.Sort(doubles + count - last, last);
    }

    /// <summary>Finds where each bucket ends, followed by the count, and returns the size of the largest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Count(ulong* values, int count, ulong least, int widthBits, int* ends, int buckets)
    {
        new Span<int>(ends, buckets + 1).Clear();
        for (var at = values; at < values + count; at++)
        {
            Debug.Assert((*at - least) >> widthBits < (ulong)buckets);
            ends[(*at - least) >> widthBits]++;
        }

        var (end, largest) = (0, 0);
        for (var at = ends; at <= ends + buckets; at++)
        {
            largest = *at > largest ? *at : largest;
            *at = end += *at;
        }

        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(ulong* source, ulong* destination, nint count, ulong amount)
    {
        var step = Vector256.Create(amount);
        for (nint i = 0; i < count - Lanes; i += Lanes)
        {
            (Vector256.Load(source + i) + step).Store(destination + i);
        }

        (Vector256.Load(source + count - Lanes) + step).Store(destination + count - Lanes);
    }
}
