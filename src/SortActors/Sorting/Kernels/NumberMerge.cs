using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Kernels.Vectors;

namespace HistoSort.Sorting.Kernels;

/// <summary>Merges sorted unsigned numbers into a destination that overlaps none of them, on the calling thread.</summary>
internal static class NumberMerge
{
    // A block of this many numbers sorts within the first-level cache or close to it.
    private const int BlockLength = 2048;

    // With fewer from each source, finding a block would cost more than sorting it.
    private const int LeastStride = 64;

    public static void Merge(ReadOnlySpan<ReadOnlyMemory<ulong>> sources, Span<ulong> destination) =>
        Merge(sources, destination, NumberSort.Sort);

    public static void Merge(ReadOnlySpan<ReadOnlyMemory<uint>> sources, Span<uint> destination) =>
        Merge(sources, destination, NumberSort.Sort);

    private static void Merge<T>(ReadOnlySpan<ReadOnlyMemory<T>> sources, Span<T> destination, Action<Span<T>> sort)
        where T : unmanaged, IBinaryInteger<T>
    {
        if (sources.Length == 2)
        {
            MergeTwo(sources[0].Span, sources[1].Span, destination);
        }
        else
        {
            MergeByBlocks(sources.ToArray(), destination, sort);
        }
    }

    private static void MergeTwo<T>(ReadOnlySpan<T> first, ReadOnlySpan<T> second, Span<T> destination)
        where T : unmanaged, IBinaryInteger<T>
    {
        var (i, j) = typeof(T) == typeof(ulong) && Lanes512.IsSupported
            ? VectorMerge<Lanes512, Vector512<ulong>, ulong>.Merge(
                MemoryMarshal.Cast<T, ulong>(first), MemoryMarshal.Cast<T, ulong>(second), MemoryMarshal.Cast<T, ulong>(destination))
            : Lanes256<T>.IsSupported ? VectorMerge<Lanes256<T>, Vector256<T>, T>.Merge(first, second, destination)
            : Lanes128<T>.IsSupported ? VectorMerge<Lanes128<T>, Vector128<T>, T>.Merge(first, second, destination)
            : (0, 0);
        while (i < first.Length && j < second.Length)
        {
            destination[i + j] = first[i] <= second[j] ? first[i++] : second[j++];
        }

        first[i..].CopyTo(destination[(i + j)..]);
        second[j..].CopyTo(destination[(first.Length + j)..]);
    }

    /// <summary>Gathers all numbers up to a bound and sorts them, which with vectors is quicker than any tree over the sources.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void MergeByBlocks<T>(ReadOnlyMemory<T>[] sources, Span<T> destination, Action<Span<T>> sort)
        where T : unmanaged, IBinaryInteger<T>
    {
        var stride = Math.Max(LeastStride, BlockLength / Math.Max(1, sources.Length));
        for (var filled = -1; filled != 0; destination = destination[filled..])
        {
            var bound = T.AllBitsSet;
            foreach (var source in sources)
            {
                bound = source.Length > stride ? T.Min(bound, source.Span[stride - 1]) : bound;
            }

            filled = 0;
            var givers = 0;
            foreach (ref var source in sources.AsSpan())
            {
                var head = source.Span[..Math.Min(stride, source.Length)];
                var taken = head.IndexOfAnyExceptInRange(T.Zero, bound) is >= 0 and var above ? above : head.Length;
                head[..taken].CopyTo(destination[filled..]);
                source = source[taken..];
                filled += taken;
                givers += taken > 0 ? 1 : 0;
            }

            if (givers > 1)
            {
                sort(destination[..filled]);
            }
        }
    }
}
