using System.Runtime.InteropServices;
using BenchmarkDotNet.Attributes;
using HistoSort.Sorting.Kernels;

namespace HistoSort.Bench;

/// <summary>The time for each random 64-bit number, in arrays of <see cref="Length"/>. The sorts include a copy of their input.</summary>
public class NumberBenchmarks
{
    // Too many for the branch predictor to learn.
    private const int Total = 1 << 22;

    private readonly ulong[] _random = new ulong[Total];
    private readonly ulong[] _halves = new ulong[Total];
    private readonly ulong[] _result = new ulong[Total];

    [Params(128, 1 << 16, Total)]
    public int Length { get; set; }

    [GlobalSetup]
    public void Setup()
    {
        new Random(1).NextBytes(MemoryMarshal.AsBytes(_random.AsSpan()));
        SortEach(Length / 2, NumberSort.Sort);
        _result.CopyTo(_halves, 0);
    }

    [Benchmark(Baseline = true, OperationsPerInvoke = Total)]
    public void ArraySort() => SortEach(Length, values => values.Sort());

    [Benchmark(OperationsPerInvoke = Total)]
    public void Sort() => SortEach(Length, NumberSort.Sort);

    [Benchmark(OperationsPerInvoke = Total)]
    public void MergeTwo()
    {
        for (var start = 0; start < Total; start += Length)
        {
            NumberMerge.Merge(
                [_halves.AsMemory(start, Length / 2), _halves.AsMemory(start + (Length / 2), Length / 2)], _result.AsSpan(start, Length));
        }
    }

    private void SortEach(int length, Action<Span<ulong>> sort)
    {
        _random.CopyTo(_result, 0);
        for (var start = 0; start < Total; start += length)
        {
            sort(_result.AsSpan(start, length));
        }
    }
}
