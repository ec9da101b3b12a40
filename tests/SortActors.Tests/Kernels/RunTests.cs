using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Kernels;

public class RunTests
{
    private static readonly KeyShape s_lines = new(true, 1);
    private static readonly Item[] s_fruit = [new([], "pear\n"u8.ToArray()), new([], "fig\n"u8.ToArray()), new([], new byte[20_000])];

    [Theory]
    [InlineData(0)]
    [InlineData(1 << 30)]
    public void A_reader_answers_like_a_sorted_list(long budget)
    {
        for (var seed = 0; seed < 100; seed++)
        {
            var random = new Random(seed);
            var (shape, items) = Records.Generate(random, 1000);
            using var bench = new Workbench(shape, budget);
            var run = bench.Build(items);
            using var reader = run.OpenReader();
            var order = new ByteKeyOrder(shape);
            var sorted = Records.Sorted(items, shape);
            var keys = sorted.ConvertAll(item => item.Key(shape));
            Assert.Equal(budget == 0 && items.Count > 0, IsSpilled(run));
            Assert.Equal(keys.Sum(key => key.Length), run.KeyBytes);
            for (var question = 0; question < Math.Min(30, items.Count); question++)
            {
                var (index, other) = (random.Next(items.Count), random.Next(items.Count + 1));
                var key = RoundTrip(order, reader.KeyAt(index));
                Assert.Equal(keys[index], ((ByteKey)key).Bytes);
                Assert.Equal(sorted[index].Record, reader.RecordAt(index));
                Assert.Equal(sorted.Take(other).Sum(item => item.Record.Length), reader.CutAt(other).Bytes);

                var low = random.Next(other + 1);
                byte[] absent = [.. keys[index].AsSpan(0, random.Next(keys[index].Length + 1)), .. new byte[random.Next(3)]];
                foreach (var (probe, afterEqual) in new[] { (keys[index], false), (keys[index], true), (absent, false), (absent, true) })
                {
                    var rank = keys.Count(k => Records.ByteOrder.Compare(k, probe) < (afterEqual ? 1 : 0));
                    Assert.Equal(
                        reader.CutAt(Math.Clamp(rank, low, other)),
                        reader.Seek(new ByteKey(probe, 0), afterEqual, reader.CutAt(low), reader.CutAt(other)));
                }

                var (first, last) = order.Group(key);
                (first, last) = (RoundTrip(order, first), RoundTrip(order, last));
                var start = sorted.FindIndex(InGroup);
                var end = sorted.FindLastIndex(InGroup) + 1;
                Assert.Equal(
                    (start, end), (reader.Seek(first, false, default, run.End).Index, reader.Seek(last, true, default, run.End).Index));
                var stranger = reader.KeyAt(low % items.Count);
                Assert.Equal(InGroup(sorted[low % items.Count]), order.Compare(first, stranger) <= 0 && order.Compare(stranger, last) <= 0);
                Assert.Equal(Math.Sign(order.Compare(stranger, last)), -Math.Sign(order.Compare(last, stranger)));

                bool InGroup(Item item) =>
                    item.Encoded.AsSpan().SequenceEqual(sorted[index].Encoded)
                        && (item.Encoded.Length > 0 || !shape.IncludesRecord || item.Record.AsSpan().SequenceEqual(sorted[index].Record));
            }
        }
    }

    [Fact]
    public void A_run_is_charged_to_the_budget_until_it_is_disposed()
    {
        using var bench = new Workbench(s_lines, 30_000);
        var (first, second) = (bench.Build(s_fruit), bench.Build(s_fruit));

        Assert.Equal((false, true), (IsSpilled(first), IsSpilled(second)));
        Assert.InRange(bench.Memory.Used, 20_000, 21_000);
        Assert.InRange(bench.Context.SpilledBytes, 20_000, 21_000);
        first.Dispose();
        first.Dispose();
        Assert.Equal(0, bench.Memory.Used);
    }

    [Fact]
    public void Runs_that_share_a_slab_stay_whole_and_charged_until_the_last_is_disposed()
    {
        using var bench = new Workbench(s_lines, 1_000_000);
        var items = Enumerable.Range(0, 4).Select(i => new Item([], [.. Enumerable.Repeat((byte)i, 300_000)])).ToList();
        var runs = items.ConvertAll(item => bench.Build([item]));

        runs[0].Dispose();

        Assert.Equal([false, false, true], runs[1..].Select(IsSpilled));
        Assert.Equal(Records.Concat(items[1..]).AsSpan(), bench.Merge(runs[1..].Select(Workbench.Whole)).Output.AsSpan());
        Assert.InRange(bench.Memory.Used, 900_000, 1_000_000);
        runs.ForEach(run => run.Dispose());
        Assert.Equal(0, bench.Memory.Used);
        Assert.False(IsSpilled(bench.Build(items[..1])));
    }

    [Fact]
    public void A_group_ends_where_a_key_with_its_own_last_resort_says()
    {
        var shape = new KeyShape(false, EndsWithGroupLength: true);
        using var bench = new Workbench(shape, 0);
        var run = bench.Build(new byte[][] { [1, 9], [2, 0], [2, 255], [3, 0] }.Select(key => new Item([.. key, 1, 0, 0, 0], [10])));
        using var reader = run.OpenReader();

        var (first, last) = new ByteKeyOrder(shape).Group(reader.KeyAt(1));

        Assert.Equal((1, 3), (reader.Seek(first, false, default, run.End).Index, reader.Seek(last, true, default, run.End).Index));
    }

    [Fact]
    public void A_missing_temp_folder_is_named_with_its_cure()
    {
        using var folder = new TempFolder();
        using var bench = new Workbench(s_lines, 0, folder["gone"]);

        var error = Assert.Throws<SortException>(() => bench.Build(s_fruit));

        Assert.Equal(
            $"cannot create a temporary file in '{folder["gone"]}': No such file or directory; name another folder with -T", error.Message);
    }

    [SkippableFact]
    public void Spilled_runs_share_a_few_private_files_that_have_no_name()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "It reads /proc.");
        using var bench = new Workbench(s_lines, 0);
        for (var i = 0; i < 300; i++)
        {
            bench.Build(s_fruit[..2]);
        }

        var open = Directory.GetFiles("/proc/self/fd")
            .Where(fd => Target(fd).StartsWith(bench.Folder.Path, StringComparison.Ordinal)).ToList();

        Assert.Empty(Directory.GetFileSystemEntries(bench.Folder.Path));
        Assert.InRange(open.Count, 1, 8);
        Assert.All(
            open,
            fd => Assert.True(OperatingSystem.IsLinux() && File.GetUnixFileMode(fd) == (UnixFileMode.UserRead | UnixFileMode.UserWrite)));

        static string Target(string descriptor)
        {
            try
            {
                return new FileInfo(descriptor).LinkTarget ?? "";
            }
            catch (IOException)
            {
                // Another test closed it meanwhile.
                return "";
            }
        }
    }

    [SkippableFact]
    public void A_transient_segment_is_erased_from_its_file_and_its_neighbours_are_not()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "Only Linux punches holes.");
        using var folder = new TempFolder();
        using var file = new SpillFile(folder.Path);
        var bytes = new byte[10_000];
        Array.Fill(bytes, (byte)7);
        Segment[] segments = [file.Allocate(bytes.Length, false), file.Allocate(bytes.Length, true), file.Allocate(bytes.Length, false)];
        Array.ForEach(segments, segment => segment.Write(0, bytes));

        segments[1].Dispose();

        Assert.Equal([bytes.Length, 0, bytes.Length], segments.Select((_, i) =>
        {
            file.Read(i * SpilledSegment.StoredSize(bytes.Length), bytes);
            return bytes.Count(b => b == 7);
        }));
    }

    [Fact]
    public void A_damaged_slice_is_refused_or_merged_within_its_bounds()
    {
        using var bench = new Workbench(s_lines, 1 << 20);
        var run = bench.Build(s_fruit);
        var wire = new MemoryStream();
        run.Send(default, run.End, wire);
        var refused = 0;
        foreach (var place in Enumerable.Range(0, 20).Concat(Enumerable.Range((int)wire.Length - 17, 17)))
        {
            for (var bit = 0; bit < 8; bit++)
            {
                var damaged = wire.ToArray();
                damaged[place] ^= (byte)(1 << bit);
                try
                {
                    using var received = bench.Receive(new MemoryStream(damaged));
                    Assert.Equal(received.End.Bytes, bench.Merge([Workbench.Whole(received)]).Output.Length);
                }
                catch (Exception error) when (error is InvalidDataException or EndOfStreamException)
                {
                    refused++;
                }
            }
        }

        run.Dispose();
        Assert.True(refused > 100);
        Assert.Equal(0, bench.Memory.Used);
    }

    private static bool IsSpilled(Run run) => ((ByteRun)run).Segment.IsSpilled;

    private static object RoundTrip(ByteKeyOrder order, object key)
    {
        var wire = new MemoryStream();
        order.WriteKey(new BinaryWriter(wire), key);
        wire.Position = 0;
        return order.ReadKey(new BinaryReader(wire));
    }
}
