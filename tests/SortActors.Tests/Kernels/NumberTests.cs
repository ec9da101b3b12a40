using System.Numerics;
using System.Runtime.Intrinsics;
using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Kernels.Vectors;

namespace HistoSort.Tests.Kernels;

public class NumberTests
{
    private const int Shapes = 12;

    [Fact]
    public void Numbers_of_every_shape_and_length_sort_inside_their_span()
    {
        AssertSorts<ulong>(NumberSort.Sort);
        AssertSorts<uint>(NumberSort.Sort);
    }

    [Fact]
    public void Numbers_sort_inside_their_scratch_memory_too() =>
        AssertSorts<ulong>(values =>
        {
            using var scratch = new GuardedMemory<ulong>(new ulong[values.Length], values.Length % 2 == 0);
            NumberSort.Sort(values, scratch.GetSpan());
        });

    [Fact]
    public void The_portable_vectors_sort_alike_on_any_processor()
    {
        AssertSorts<ulong>(VectorSort<Lanes128<ulong>, Vector128<ulong>, ulong>.Sort);
        AssertSorts<uint>(VectorSort<Lanes128<uint>, Vector128<uint>, uint>.Sort);
    }

    [Fact]
    public void Any_number_of_sources_merge_inside_their_spans()
    {
        AssertMerges<ulong>(NumberMerge.Merge);
        AssertMerges<uint>(NumberMerge.Merge);
    }

    private static void AssertSorts<T>(Action<Span<T>> sort)
        where T : unmanaged, IBinaryInteger<T>
    {
        var random = new Random(1);
        foreach (var length in Enumerable.Range(0, 300).Concat([1000, 4097, 30_001, 140_000]))
        {
            for (var shape = 0; shape < Shapes; shape++)
            {
                var values = Generate<T>(random, shape, length);
                using var guarded = new GuardedMemory<T>(values, random.Next(2) == 0);

                sort(guarded.GetSpan());

                Array.Sort(values);
                Assert.True(guarded.GetSpan().SequenceEqual(values), $"shape {shape}, length {length}");
            }
        }
    }

    private static void AssertMerges<T>(Action<ReadOnlySpan<ReadOnlyMemory<T>>, Span<T>> merge)
        where T : unmanaged, IBinaryInteger<T>
    {
        for (var seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var count = random.GetItems([0, 1, 2, 2, 2, 3, 5, 40], 1)[0];
            var sources = Enumerable.Range(0, count)
                .Select(_ => Generate<T>(random, random.Next(Shapes), random.Next(random.Next(2) == 0 ? 20 : 6000 / count))).ToList();
            sources.ForEach(Array.Sort);
            var guarded = sources.ConvertAll(source => new GuardedMemory<T>(source, seed % 2 == 0));
            var expected = sources.SelectMany(source => source).ToArray();
            using var destination = new GuardedMemory<T>(new T[expected.Length], seed % 2 == 0);

            merge([.. guarded.Select(source => (ReadOnlyMemory<T>)source.Memory)], destination.GetSpan());

            Array.Sort(expected);
            Assert.True(destination.GetSpan().SequenceEqual(expected), $"seed {seed}");
            guarded.ForEach(source => ((IDisposable)source).Dispose());
        }
    }

    private static T[] Generate<T>(Random random, int shape, int length)
        where T : unmanaged, IBinaryInteger<T> =>
        [.. Enumerable.Range(0, length).Select(i => T.CreateTruncating(shape switch
        {
            0 => random.NextInt64(long.MinValue, long.MaxValue),
            1 => i,
            2 => -i,
            3 => 0,
            4 => random.Next(2) - 1,
            5 => Math.Min(i, length - i),
            6 => random.Next(20) == 0 ? random.Next() : 1000,
            7 => 1L << random.Next(64),

            // The bits of NaNs, of numbers too small for a normal double, and of a range as wide as doubles can take.
            8 => long.MaxValue - random.Next(),
            9 => random.NextInt64(1L << 53),
            10 => random.NextInt64(1L << 62) | (3L << 62),
            _ => ((long)random.Next(6) << 58) + ((long)random.Next(6) << 30) + random.Next(50),
        }))];
}
