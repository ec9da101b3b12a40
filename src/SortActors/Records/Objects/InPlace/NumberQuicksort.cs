using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace HistoSort.Records.Objects.InPlace;

/// <summary>Sorts an array of 32- or 64-bit numbers where it lies, as the unsigned integers that the vector kernels take.</summary>
internal sealed class NumberQuicksort<T, TBits>(T[] values, Action<Span<TBits>> sort, Func<Span<TBits>, TBits, int> partition)
    : ParallelQuicksort
    where T : unmanaged, INumber<T>
    where TBits : unmanaged, IBinaryInteger<TBits>
{
    private Span<TBits> Bits => MemoryMarshal.Cast<T, TBits>(values.AsSpan());

    public void Sort(int threads)
    {
        InParallel(threads, share => Numbers.Encode<T, TBits>(values.AsSpan(Share(share)), Bits[Share(share)]));
        try
        {
            Sort(0, values.Length, threads);
        }
        finally
        {
            InParallel(threads, share => Numbers.Decode<T, TBits>(Bits[Share(share)], values.AsSpan(Share(share))));
        }

        MoveNaNsFirst();

        Range Share(int share) => StartOf(share, threads, 0, values.Length)..StartOf(share + 1, threads, 0, values.Length);
    }

    protected override ulong KeyAt(int index) => ulong.CreateTruncating(Bits[index]);

    protected override int Partition(int from, int to, ulong pivot) => from + partition(Bits[from..to], TBits.CreateTruncating(pivot));

    protected override void SortAlone(int from, int to) => sort(Bits[from..to]);

    [SkipLocalsInit]
    protected override void Swap(int left, int right, int count)
    {
        Span<TBits> held = stackalloc TBits[512];
        for (int done = 0, step; done < count; done += step)
        {
            step = Math.Min(held.Length, count - done);
            Bits.Slice(left + done, step).CopyTo(held);
            Bits.Slice(right + done, step).CopyTo(Bits[(left + done)..]);
            held[..step].CopyTo(Bits[(right + done)..]);
        }
    }

    /// <summary>A NaN without the sign bit has sorted last, and .NET's order has every NaN first.</summary>
    private void MoveNaNsFirst()
    {
        var count = values.Length - 1 - Array.FindLastIndex(values, value => !T.IsNaN(value));
        if (count > 0)
        {
            Bits.Reverse();
            Bits[count..].Reverse();
        }
    }
}
