using System.Buffers.Binary;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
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
    public void Refining_by_shifted_bits_is_stable_and_stays_in_its_buffers() =>
        AssertSorts(Refine<ShiftedBits>);

    [SkippableFact]
    public void Refining_by_extracted_bits_is_stable_and_stays_in_its_buffers()
    {
        Skip.IfNot(Bmi2.X64.IsSupported, "This processor has no pext.");
        AssertSorts(Refine<ExtractedBits>);
    }

    [SkippableTheory]
    [InlineData(nameof(KeyKernel.MergeSort))]
    [InlineData(nameof(KeyKernel.ShiftedBits))]
    [InlineData(nameof(KeyKernel.ExtractedBits))]
    public void Each_kernel_builds_runs_that_merge_into_the_stable_order(string name)
    {
        var kernel = Enum.Parse<KeyKernel>(name);
        Skip.If(kernel == KeyKernel.ExtractedBits && !Bmi2.X64.IsSupported, "This processor has no pext.");
        for (var seed = 0; seed < 30; seed++)
        {
            var (shape, items) = Records.Generate(new Random(seed), 1000);
            using var bench = new Workbench(shape, budget: 64 << 20, kernel: kernel);

            var (_, output) = bench.Merge([.. items.Chunk(400).Select(chunk => Workbench.Whole(bench.Build(chunk)))]);

            Assert.Equal(items.OrderBy(item => item.Key(shape), Records.ByteOrder).SelectMany(item => item.Record).ToArray(), output);
        }
    }

    [Fact]
    public void Each_picker_packs_the_masked_bits_in_their_order()
    {
        var random = new Random(1);
        var bytes = new byte[16];
        for (var round = 0; round < 20_000; round++)
        {
            random.NextBytes(bytes);
            var (key, first, density) = (BinaryPrimitives.ReadUInt128BigEndian(bytes), random.Next(128), random.NextDouble());
            var places = Enumerable.Range(0, first + 1).Reverse().Where(_ => random.NextDouble() < density).Take(random.Next(64)).ToList();
            var mask = places.Aggregate(UInt128.Zero, (all, place) => all | (UInt128.One << place));
            var expected = places.Aggregate(0UL, (bits, place) => (bits << 1) | ((ulong)(key >> place) & 1));

            Assert.Equal(expected, ShiftedBits.For((ulong)(mask >> 64), (ulong)mask).Pick(Vector128.Create(bytes)));
            if (Bmi2.X64.IsSupported)
            {
                Assert.Equal(expected, ExtractedBits.For((ulong)(mask >> 64), (ulong)mask).Pick(Vector128.Create(bytes)));
            }
        }
    }

    [Fact]
    public void Only_the_first_keys_of_a_quick_start_take_the_merge_sort()
    {
        var fastest = ExtractedBits.IsQuick ? KeyKernel.ExtractedBits : KeyKernel.ShiftedBits;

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

        AssertSorts(Refine<ShiftedBits>, new KeyShape(false), [.. items]);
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

    private static int* Refine<TBits>(BatchKeys keys, int count, ulong* entries)
        where TBits : struct, IBitPicker<TBits>
    {
        using var windows = new GuardedMemory<Vector128<byte>>(new Vector128<byte>[count], endsAtFault: true);
        return new KeyRefiner<TBits>(keys, (Vector128<byte>*)windows.Pin().Pointer, default).Sort(count, entries);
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
