using HistoSort.Sorting.Kernels;
using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

public unsafe class KeySortTests
{
    private delegate int* Kernel(BatchKeys keys, int count, ulong* scratch);

    [Fact]
    public void The_merge_sort_is_stable_and_stays_in_its_buffers() =>
        AssertSorts((keys, count, scratch) => KeyMergeSort.Sort(keys, count, (int*)scratch));

    [Fact]
    public void Refining_by_adjacent_bits_is_stable_and_stays_in_its_buffers() =>
        AssertSorts((keys, count, scratch) => new KeyRefiner<AdjacentBits>(keys, default).Sort(count, scratch));

    [SkippableFact]
    public void Refining_by_scattered_bits_is_stable_and_stays_in_its_buffers()
    {
        Skip.IfNot(ScatteredBits.IsQuick, "This processor has no quick pext.");
        AssertSorts((keys, count, scratch) => new KeyRefiner<ScatteredBits>(keys, default).Sort(count, scratch));
    }

    [SkippableTheory]
    [InlineData(nameof(KeyKernel.MergeSort))]
    [InlineData(nameof(KeyKernel.AdjacentBits))]
    [InlineData(nameof(KeyKernel.ScatteredBits))]
    public void Each_kernel_builds_runs_that_merge_into_the_stable_order(string name)
    {
        var kernel = Enum.Parse<KeyKernel>(name);
        Skip.If(kernel == KeyKernel.ScatteredBits && !ScatteredBits.IsQuick, "This processor has no quick pext.");
        for (var seed = 0; seed < 30; seed++)
        {
            var (shape, items) = Records.Generate(new Random(seed), 1000);
            using var bench = new Workbench(shape, budget: 64 << 20, kernel: kernel);

            var (_, output) = bench.Merge([.. items.Chunk(400).Select(chunk => Workbench.Whole(bench.Build(chunk)))]);

            Assert.Equal(items.OrderBy(item => item.Key(shape), Records.ByteOrder).SelectMany(item => item.Record).ToArray(), output);
        }
    }

    [Fact]
    public void Only_the_first_keys_of_a_quick_start_take_the_merge_sort()
    {
        var fastest = ScatteredBits.IsQuick ? KeyKernel.ScatteredBits : KeyKernel.AdjacentBits;

        Assert.Equal(KeyKernel.MergeSort, KeySorter.Choose(quickStart: true, keys: 1000));
        Assert.Equal(fastest, KeySorter.Choose(quickStart: true, keys: 100_000));
        Assert.Equal(fastest, KeySorter.Choose(quickStart: false, keys: 1));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(97)]
    public void Keys_that_each_extend_the_last_do_not_overflow_the_stack(byte fill)
    {
        var items = Enumerable.Range(0, 3000).Select(length => new Item([.. Enumerable.Repeat(fill, length)], [1])).ToArray();
        new Random(1).Shuffle(items);

        AssertSorts(
            (keys, count, scratch) => new KeyRefiner<AdjacentBits>(keys, default).Sort(count, scratch), new KeyShape(false), [.. items]);
    }

    [Fact]
    public void Every_length_of_copy_and_comparison_stays_within_the_padding()
    {
        for (var length = 0; length < 600; length++)
        {
            var bytes = new byte[length + NativeBuffer.Padding];
            new Random(length).NextBytes(bytes);
            using var source = new GuardedMemory<byte>(bytes, endsAtFault: true);
            using var copy = new GuardedMemory<byte>(new byte[bytes.Length], endsAtFault: true);
            fixed (byte* from = source.GetSpan(), to = copy.GetSpan())
            {
                Bytes.Copy(from, to, length);
                Assert.Equal(bytes.AsSpan(0, length), copy.GetSpan()[..length]);
                Assert.Equal(length, Bytes.Mismatch(from, to, length / 3, length));
                to[length / 2]++;
                Assert.Equal(length / 2, Bytes.Mismatch(from, to, length / 3, length));
            }
        }
    }

    private static void AssertSorts(Kernel kernel)
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var (shape, items) = Records.Generate(new Random(seed), 1500);
            AssertSorts(kernel, shape, items);
        }
    }

    private static void AssertSorts(Kernel kernel, KeyShape shape, List<Item> items)
    {
        var used = items.Sum(item => item.Encoded.Length + item.Record.Length);
        using var batch = new RecordBatch(items.Count, used);
        Records.Fill(batch, items);
        using var bytes = new GuardedMemory<byte>([.. batch.Bytes.Span[..used], .. new byte[NativeBuffer.Padding]], endsAtFault: true);
        using var bodies = new GuardedMemory<Body>(batch.Bodies, endsAtFault: true);
        using var scratch = new GuardedMemory<ulong>(new ulong[items.Count], endsAtFault: true);

        var order = kernel(
            new BatchKeys((byte*)bytes.Pin().Pointer, (Body*)bodies.Pin().Pointer, items.Count, shape),
            items.Count,
            (ulong*)scratch.Pin().Pointer);

        var expected = Enumerable.Range(0, items.Count).OrderBy(i => items[i].Key(shape), Records.ByteOrder).ToArray();
        Assert.Equal(expected.AsSpan(), new Span<int>(order, items.Count));
    }
}
