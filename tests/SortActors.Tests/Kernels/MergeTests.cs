using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Kernels;

public class MergeTests
{
    private static readonly KeyShape s_lines = new(true, 1);

    [Theory]
    [InlineData(0)]
    [InlineData(20_000)]
    [InlineData(long.MaxValue / 2)]
    public void Slices_merge_like_a_stable_sort_of_their_records(long budget)
    {
        for (var seed = 0; seed < 150; seed++)
        {
            var random = new Random(seed);
            var (shape, items) = Records.Generate(random, 2000);
            using var bench = new Workbench(shape, budget);
            var (slices, kept) = (new List<Slice>(), new List<Item>());
            foreach (var batch in items.Chunk(1 + (items.Count / random.Next(1, 40))))
            {
                var run = bench.Build(batch);
                using var reader = run.OpenReader();
                var (from, to) = (random.Next((batch.Length / 3) + 1), batch.Length - random.Next(batch.Length / 3));
                var slice = new Slice(run, reader.CutAt(from), reader.CutAt(to));
                slices.Add(random.Next(3) == 0 ? Transfer(bench, slice) : slice);
                kept.AddRange(Records.Sorted(batch, shape)[from..to]);
            }

            AssertMerges(bench, slices, kept, shape, unique: seed % 3 == 0);
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(long.MaxValue / 2)]
    public void More_slices_than_a_tree_has_leaves_are_merged_in_steps(long budget)
    {
        var random = new Random(1);
        var shape = new KeyShape(false);
        var items = Enumerable.Range(0, 20_000).Select(i => new Item([(byte)random.Next(200)], BitConverter.GetBytes(i))).ToList();
        var bench = new Workbench(shape, budget);
        using (bench)
        {
            var slices = items.Chunk(2).Select(batch => Workbench.Whole(bench.Build(batch))).ToList();
            AssertMerges(bench, slices, items, shape, unique: false);
            AssertMerges(bench, slices, items, shape, unique: true);
        }

        Assert.Equal(0, bench.Memory.Used);
    }

    [Theory]
    [InlineData(20_000, 3, 100)]
    [InlineData(1_500_000, 1, 7)]
    public void Spilled_records_that_outgrow_the_buffers_are_merged_in_steps(int length, int perRun, int runs)
    {
        var random = new Random(2);
        var items = Enumerable.Range(0, perRun * runs)
            .Select(_ => new Item([], [.. new byte[length - random.Next(3)], (byte)random.Next(3), 10])).ToList();
        using var bench = new Workbench(s_lines, 0);
        var slices = items.Chunk(perRun).Select(batch => Transfer(bench, Workbench.Whole(bench.Build(batch)))).ToList();
        var spilled = bench.Context.SpilledBytes;

        AssertMerges(bench, slices, items, s_lines, unique: false);
        AssertMerges(bench, slices, items, s_lines, unique: true);
        Assert.True(bench.Context.SpilledBytes > spilled);
    }

    [Fact]
    public void Frames_of_any_length_survive_the_ends_of_chunks_and_buffers()
    {
        for (var length = 1; length <= 14; length++)
        {
            var random = new Random(length);
            var items = Enumerable.Range(0, 4000)
                .Select(_ => new Item(new byte[random.Next(9) == 0 ? 1024 : 0], random.GetItems<byte>([1, 2], length))).ToList();
            using var bench = new Workbench(s_lines, 0);

            AssertMerges(bench, [Transfer(bench, Workbench.Whole(bench.Build(items)))], items, s_lines, unique: false);
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1 << 30)]
    public void Building_and_merging_allocate_nothing_for_each_record(long budget)
    {
        const int Count = 12_000;
        var random = new Random(3);
        var items = Enumerable.Range(0, Count).Select(_ => new Item([], random.GetItems<byte>([1, 2, 3], 40))).ToList();
        using var bench = new Workbench(s_lines, budget);
        var first = bench.Build(items);
        bench.Merge([Workbench.Whole(first)]);
        Records.Fill(bench.Sorter.Batch, items);
        var before = GC.GetAllocatedBytesForCurrentThread();

        using var second = bench.Sorter.Build(default, bench.Context);
        var merged = bench.Sorter.Merge(
            [Workbench.Whole(first), Workbench.Whole(second)], MergeOperator.All, keepEnds: true, Stream.Null, bench.Context);

        // The smallest object takes 24 bytes.
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 8 * Count);
        Assert.Equal(2 * Count, merged.Records);
    }

    [Fact]
    public void Progress_counts_every_byte_even_of_dropped_records()
    {
        long advanced = 0;
        using var bench = new Workbench(s_lines, 0) { Context = new WorkContext(bytes => advanced += bytes) };

        bench.Merge([Workbench.Whole(bench.Build(Enumerable.Repeat(new Item([], [7, 10]), 500)))], unique: true);

        Assert.Equal(1000, advanced);
    }

    [Fact]
    public void A_cancelled_merge_stops_at_the_next_chunk()
    {
        using var cancellation = new CancellationTokenSource();
        var chunks = 0;
        using var bench = new Workbench(s_lines, 1 << 30) { Context = new WorkContext(Cancel, cancellation.Token) };
        var run = bench.Build(Enumerable.Repeat(new Item([], new byte[1000]), 1000));

        Assert.Throws<OperationCanceledException>(() => bench.Merge([Workbench.Whole(run)]));
        Assert.Equal(1, chunks);

        void Cancel(long bytes)
        {
            chunks++;
            cancellation.Cancel();
        }
    }

    private static Slice Transfer(Workbench bench, Slice slice)
    {
        var wire = new MemoryStream();
        slice.Run.Send(slice.From, slice.To, wire);
        wire.WriteByte(42);
        wire.Position = 0;
        var received = bench.Receive(wire);
        Assert.Equal(42, wire.ReadByte());
        Assert.Equal(slice.To.Bytes - slice.From.Bytes, received.End.Bytes);
        return Workbench.Whole(received);
    }

    private static void AssertMerges(Workbench bench, List<Slice> slices, List<Item> items, KeyShape shape, bool unique)
    {
        var expected = Records.Sorted(unique ? items.DistinctBy(item => Convert.ToBase64String(item.Key(shape))) : items, shape);

        var (result, output) = bench.Merge(slices, unique);

        Assert.Equal(Records.Concat(expected).AsSpan(), output.AsSpan());
        Assert.Equal((expected.Count, output.Length, items.Count - expected.Count), (result.Records, result.Bytes, result.Dropped));
        Assert.Equal((expected.FirstOrDefault()?.Record).AsSpan(), result.First.AsSpan());
        Assert.Equal((expected.LastOrDefault()?.Record).AsSpan(), result.Last.AsSpan());
    }
}
