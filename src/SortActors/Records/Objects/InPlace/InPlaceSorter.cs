using System.Numerics;
using System.Runtime.CompilerServices;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Kernels;

namespace HistoSort.Records.Objects.InPlace;

/// <summary>
/// Chooses the kernel and the threads for a sort in place. That is no job: it has no runs, splitters or output. So it waits in no queue,
/// and calls at the same time share a bounded number of threads.
/// </summary>
/// <param name="parallelism">The most threads of one call, the caller's included.</param>
internal sealed class InPlaceSorter(int parallelism)
{
    private readonly Lock _gate = new();
    private int _free = parallelism - 1;

    public void Sort<T>(T[] values) where T : unmanaged, INumber<T>
    {
        switch (ScalarEncoder<T>.Width)
        {
            case sizeof(ulong):
                OnThreads(values.Length, new NumberQuicksort<T, ulong>(values, NumberSort.Sort, NumberSort.Partition).Sort);
                break;
            case sizeof(uint):
                OnThreads(values.Length, new NumberQuicksort<T, uint>(values, NumberSort.Sort, NumberSort.Partition).Sort);
                break;
            case sizeof(byte) or sizeof(ushort) when values.Length > 1 << (8 * Unsafe.SizeOf<T>()) >> 4:
                SortByCounting(values);
                break;
            default:
                Array.Sort(values);
                break;
        }
    }

    public void Sort<TKey, TItem>(TKey[] keys, TItem[] items) where TKey : unmanaged, INumber<TKey>
    {
        if (ReferenceEquals(keys, items))
        {
            Sort(keys);
        }
        else if (ScalarEncoder<TKey>.Width == 0)
        {
            Array.Sort(keys, items);
        }
        else
        {
            OnThreads(keys.Length, threads => new PairQuicksort<TKey, TItem>(keys, items, threads).Sort());
        }
    }

    private static void SortByCounting<T>(T[] values) where T : unmanaged, INumber<T>
    {
        var counts = new int[1 << (8 * Unsafe.SizeOf<T>())];
        var least = ScalarEncoder<T>.IsSigned ? -counts.Length / 2 : 0;
        foreach (var value in values)
        {
            counts[int.CreateTruncating(value) - least]++;
        }

        for (int i = 0, start = 0; i < counts.Length; start += counts[i++])
        {
            values.AsSpan(start, counts[i]).Fill(T.CreateTruncating(i + least));
        }
    }

    private void OnThreads(int length, Action<int> sort)
    {
        int helpers;
        lock (_gate)
        {
            _free -= helpers = Math.Clamp((length / ParallelQuicksort.LeastShare) - 1, 0, _free);
        }

        try
        {
            sort(1 + helpers);
        }
        finally
        {
            lock (_gate)
            {
                _free += helpers;
            }
        }
    }
}
