using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Sorting.Kernels.Vectors;

/// <summary>Merges two sorted spans a vector at a time.</summary>
internal static unsafe class VectorMerge<TLanes, TVector, T>
    where TLanes : struct, ILanes<TVector, T>
    where TVector : unmanaged
    where T : unmanaged, IBinaryInteger<T>
{
    /// <summary>Merges until a source has less than a vector left, and returns how many it took from each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (int First, int Second) Merge(ReadOnlySpan<T> first, ReadOnlySpan<T> second, Span<T> destination)
    {
        fixed (T* a = first, b = second, start = destination[..(first.Length + second.Length)])
        {
            var lanes = TLanes.Count;
            var mirror = TLanes.Pairing(lanes - 1);
            nint i = 0, j = 0;
            for (var output = start; i <= first.Length - lanes && j <= second.Length - lanes; output += lanes)
            {
                // The smaller of each lane, with one vector mirrored, are the next numbers: first rising, then falling.
                TVector low = TLanes.Load(a + i), high = TLanes.Swap(TLanes.Load(b + j), mirror);
                var taken = BitOperations.PopCount(TLanes.Greater(low, high));
                i += lanes - taken;
                j += taken;
                TLanes.Order(ref low, ref high);
                for (var bit = TLanes.Count / 2; bit > 0; bit /= 2)
                {
                    low = TLanes.OrderPairs(low, TLanes.Pairing(bit), TLanes.LanesWith(bit));
                }

                Debug.Assert(output + lanes == start + i + j && i <= first.Length && j <= second.Length);
                TLanes.Store(low, output);
            }

            return ((int)i, (int)j);
        }
    }
}
