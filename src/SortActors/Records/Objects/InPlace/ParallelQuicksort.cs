using HistoSort.Platform;
using HistoSort.Sorting.Kernels;

namespace HistoSort.Records.Objects.InPlace;

/// <summary>
/// The first levels of a quicksort in place. All threads partition a range together, and are then shared out between its two sides,
/// until each has a range of its own.
/// </summary>
internal abstract class ParallelQuicksort
{
    /// <summary>Fewer keys than this are sorted in less time than another thread takes to help.</summary>
    public const int LeastShare = 32 << 10;

    private const int SampleLength = 4096;

    /// <summary>A number that orders as the key at this index does.</summary>
    protected abstract ulong KeyAt(int index);

    /// <summary>Moves all that are above the pivot to the end of the range, and returns their start.</summary>
    protected abstract int Partition(int from, int to, ulong pivot);

    protected abstract void Swap(int left, int right, int count);

    /// <summary>Sorts a range on the calling thread.</summary>
    protected abstract void SortAlone(int from, int to);

    /// <summary>Runs each share at the same time, the first on the calling thread. None is running when it returns or throws.</summary>
    protected static void InParallel(int shares, Action<int> work)
    {
        var others = Enumerable.Range(1, shares - 1).Select(share => WorkerThreads.Run(() => work(share))).ToArray();
        try
        {
            work(0);
        }
        finally
        {
            Task.WhenAll(others).GetAwaiter().GetResult();
        }
    }

    protected static int StartOf(int share, int shares, int from, int to) => from + (int)((long)(to - from) * share / shares);

    protected void Sort(int from, int to, int threads)
    {
        threads = Math.Min(threads, (to - from) / LeastShare);
        if (threads < 2)
        {
            SortAlone(from, to);
            return;
        }

        var (pivot, isFrequent) = Quantile(from, to, (double)(threads / 2) / threads, stackalloc ulong[SampleLength]);
        var above = Partition(from, to, pivot, threads);

        // The copies of a frequent pivot are in their place, and would make one side far longer than its threads' share.
        var below = !isFrequent && above < to ? above : pivot == 0 ? from : Partition(from, above, pivot - 1, threads);
        if (below == from || above == to)
        {
            Sort(from, below, threads);
            Sort(above, to, threads);
            return;
        }

        var left = Math.Clamp((int)Math.Round((double)threads * (below - from) / (below - from + (to - above))), 1, threads - 1);
        InParallel(2, side => Sort(side == 0 ? from : above, side == 0 ? below : to, side == 0 ? left : threads - left));
    }

    /// <summary>A quantile of keys at random places, which no input can be built against, and whether a 32nd of them equal it.</summary>
    protected (ulong Key, bool IsFrequent) Quantile(int from, int to, double share, Span<ulong> sample)
    {
        foreach (ref var drawn in sample)
        {
            drawn = KeyAt(Random.Shared.Next(from, to));
        }

        NumberSort.Sort(sample);
        var key = sample[(int)(share * sample.Length)];
        return (key, sample.Count(key) > 1 + (sample.Length / 32));
    }

    /// <summary>Each thread partitions a share. Then they exchange what lies on the wrong side of the whole range's border.</summary>
    private int Partition(int from, int to, ulong pivot, int threads)
    {
        threads = Math.Max(1, Math.Min(threads, (to - from) / LeastShare));
        var starts = Enumerable.Range(0, threads + 1).Select(share => StartOf(share, threads, from, to)).ToArray();
        var middles = new int[threads];
        InParallel(threads, share => middles[share] = Partition(starts[share], starts[share + 1], pivot));

        var border = from + middles.Select((middle, share) => middle - starts[share]).Sum();
        var swaps = new List<(int Left, int Right, int Count)>();
        var (right, rightEnd, next) = (0, 0, 0);
        for (var share = 0; share < threads; share++)
        {
            for (int left = middles[share], leftEnd = Math.Min(starts[share + 1], border); left < leftEnd;)
            {
                for (; right >= rightEnd; next++)
                {
                    (right, rightEnd) = (Math.Max(starts[next], border), middles[next]);
                }

                var count = Math.Min(leftEnd - left, rightEnd - right);
                swaps.Add((left, right, count));
                (left, right) = (left + count, right + count);
            }
        }

        InParallel(threads, share => swaps.ForEach(swap =>
        {
            var (start, end) = (StartOf(share, threads, 0, swap.Count), StartOf(share + 1, threads, 0, swap.Count));
            Swap(swap.Left + start, swap.Right + start, end - start);
        }));
        return border;
    }
}
