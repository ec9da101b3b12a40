using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Kernels;

/// <summary>A plain merge sort of keys. ReadyToRun compiles it ahead of time, so a small job never waits for the JIT.</summary>
internal static unsafe class KeyMergeSort
{
    /// <summary>Returns the sorted indexes, which lie somewhere in the scratch memory of two for each key.</summary>
    public static int* Sort(BatchKeys keys, int count, int* scratch)
    {
        Bounds.AssertInside(scratch, 2L * count * sizeof(int));
        int* from = scratch, to = scratch + count;
        for (var i = 0; i < count; i++)
        {
            from[i] = i;
        }

        for (var width = 1; width < count; width *= 2)
        {
            for (var start = 0; start < count; start += 2 * width)
            {
                Merge(keys, from + start, from + Bytes.Min(start + width, count), from + Bytes.Min(start + (2 * width), count), to + start);
            }

            var merged = to;
            to = from;
            from = merged;
        }

        return from;
    }

    private static void Merge(in BatchKeys keys, int* left, int* middle, int* end, int* to)
    {
        for (var right = middle; left < middle || right < end;)
        {
            *to++ = left == middle || (right < end && keys.Compare((uint)*left, (uint)*right, 0) > 0) ? *right++ : *left++;
        }
    }
}
