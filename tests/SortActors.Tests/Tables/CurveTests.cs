using System.Text;
using HistoSort.Records.Curves;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tests.Tables;

public sealed class CurveTests
{
    [Theory]
    [InlineData(2, 1), InlineData(2, 7), InlineData(3, 5), InlineData(4, 3), InlineData(5, 3), InlineData(6, 2), InlineData(7, 2)]
    [InlineData(8, 2)]
    public void The_Hilbert_curve_visits_every_cell_once_and_steps_only_to_neighbours(int columns, int bits)
    {
        var grid = new CurveGrid(Curve.Hilbert, columns, bits);
        var cells = Enumerable.Range(0, 1 << (columns * bits))
            .Select(cell => Enumerable.Range(0, columns).Select(column => (cell >> (column * bits)) & grid.Cuts).ToArray()).ToArray();
        var places = Array.ConvertAll(cells, cell => Place(grid, cell) >> (64 - (columns * bits)));
        Array.Sort(places, cells);

        Assert.True(places.Index().All(place => place.Item == (ulong)place.Index));
        Assert.True(cells.Zip(cells.Skip(1)).All(step => step.First.Zip(step.Second, (a, b) => Math.Abs(a - b)).Sum() == 1));
    }

    [Fact]
    public void The_Z_curve_interleaves_the_bits_with_the_first_column_first() =>
        Assert.Equal(0b100_010_011UL, Place(new CurveGrid(Curve.Z, 3, 3), [0b100, 0b011, 0b001]) >> (64 - 9));

    [Theory, InlineData(4), InlineData(5), InlineData(8), InlineData(9), InlineData(12)]
    public unsafe void Distinct_words_are_found_in_trees_of_every_depth(int bits)
    {
        var grid = new CurveGrid(Curve.Z, 2, bits);
        static byte[] Key(int number) => [(byte)(number >> 8), (byte)number];
        var numbers = Enumerable.Range(0, (2 * grid.Cuts) + 1).ToArray();
        using var memory = new NativeBuffer(2 * numbers.Length);
        numbers.SelectMany(Key).ToArray().CopyTo(memory.Span);
        var coordinates = new int[numbers.Length];

        new CellFinder([.. numbers.Where(int.IsOddInteger).Select(Key)], grid).Find(
            memory.Pointer, Array.ConvertAll(numbers, number => new Probe(number, 2 * number, 2)), coordinates);

        Assert.Equal(numbers.Select(number => (number + 1) / 2), coordinates.Select(coordinate => coordinate / grid.Steps));
    }

    [Theory, InlineData(1, 4), InlineData(2, 8), InlineData(3, 12)]
    public unsafe void A_key_gets_the_cell_that_counting_the_quantiles_gives(int seed, int bits)
    {
        var (random, grid) = (new Random(seed), new CurveGrid(Curve.Z, 2, bits));
        string[] starts = ["", "a", "1234567", "12345678", "https://example.com/", "https://example.com/a/shared/path/", new('\xff', 9)];
        string Next() => starts[random.Next(starts.Length)] + new string(random.GetItems<char>("\u0001z\u00ff", random.Next(7))) + '\0';
        string[] Sorted(int count) => [.. Enumerable.Range(0, count).Select(_ => Next()).Order(StringComparer.Ordinal)];
        var (quantiles, keys) = (Sorted(grid.Cuts), Sorted(500));
        var bytes = Encoding.Latin1.GetBytes(string.Concat(keys));
        using var memory = new NativeBuffer(bytes.Length);
        bytes.CopyTo(memory.Span);
        var (coordinates, end) = (new int[keys.Length], 0);

        new CellFinder(Array.ConvertAll(quantiles, Encoding.Latin1.GetBytes), grid).Find(
            memory.Pointer, keys.Select((key, row) => new Probe(row, (end += key.Length) - key.Length, key.Length)).ToArray(), coordinates);

        Assert.Equal(
            keys.Select(key => quantiles.Count(other => string.CompareOrdinal(other, key) < 0) + ((quantiles.Count(key.Equals) + 1) / 2)),
            coordinates.Select(coordinate => coordinate / grid.Steps));
        Assert.Equal(coordinates.Order(), coordinates);
    }

    [Theory, InlineData(1, 0L), InlineData(2, 1L << 30)]
    public void Values_that_are_only_counted_keep_their_ranks(int seed, long memory)
    {
        // One value, a few, more than a table takes, a few among many, and some that differ only past the longest key.
        var random = new Random(seed);
        Func<string>[] columns =
        [
            () => "same", () => $"{random.Next(30)}", () => $"{random.Next(6000)}", () => $"{random.Next(random.Next(3) * 9999)}",
            () => random.Next(50) == 0 ? new string('x', CurvePass.LongestKey) + random.Next() : $"{random.Next()}",
        ];
        using var folder = new TempFolder();
        using var store = new ByteRunStore(new KeyShape(IncludesRecord: true), new MemoryBudget(memory), [folder.Path]);
        using var sorter = new ByteSorter(store, ByteSorter.MinScratchBytes);
        using var parsed = new RecordBatch(columns.Length, 4096);
        var (pass, context) = (new ColumnValues(columns.Length), new WorkContext(null, CancellationToken.None));
        var (runs, all) = (new List<Run>(), new List<string>());
        RunCollector counter = null!;
        using var owned = counter = pass.CreateCollector(sorter, () => runs.Add(counter.Build(new RunId(0, runs.Count), context)));

        counter.Start();
        for (var row = 0; row < 20_000; row++)
        {
            var (keys, end) = (Array.ConvertAll(columns, next => next() + '\0'), 0);
            parsed.Reset(null);
            Encoding.Latin1.GetBytes(string.Concat(keys), parsed.KeySpace(4096));
            pass.Add(parsed, Array.ConvertAll(keys, key => end += key.Length));
            counter.Add(parsed, store.Shape);
            all.AddRange(keys.Select((key, column) => (char)column + key[..Math.Min(key.Length, CurvePass.LongestKey)]));
        }

        counter.Flush();

        Assert.True(runs.OfType<RepeatingRun>().Count() > 1);
        Assert.Equal(memory == 0, context.SpilledBytes > 0);
        Assert.Equal(all.Order(StringComparer.Ordinal), runs.SelectMany(Searched).Order(StringComparer.Ordinal));
        runs.ForEach(run => run.Dispose());

        string[] Searched(Run run)
        {
            using var reader = run.OpenReader();
            string[] records = [.. Enumerable.Range(0, run.End.Index).Select(i => Encoding.Latin1.GetString((byte[])reader.RecordAt(i)))];
            for (var i = 0; i < 300; i++)
            {
                var at = random.Next(records.Length);
                var (low, high) = (random.Next(records.Length + 1), random.Next(records.Length + 1));
                (low, high) = (Math.Min(low, high), Math.Max(low, high));
                var afterEqual = i % 2 == 0;
                var place = afterEqual ? Array.LastIndexOf(records, records[at]) + 1 : Array.IndexOf(records, records[at]);
                var found = reader.Seek(reader.KeyAt(at), afterEqual, reader.CutAt(low), reader.CutAt(high));
                Assert.Equal(reader.CutAt(Math.Clamp(place, low, high)).Offset, found.Offset);
                Assert.Equal(Math.Clamp(place, low, high), found.Index);
            }

            return records;
        }
    }

    [Theory, InlineData(Curve.Hilbert), InlineData(Curve.Z)]
    public async Task Objects_on_a_skewed_grid_fall_into_square_parts(Curve curve)
    {
        var points = (from x in Enumerable.Range(0, 32) from y in Enumerable.Range(0, 32) select (X: x, Y: y)).ToArray();
        new Random(1).Shuffle(points);
        var backwards = Comparer<string>.Create((a, b) => string.CompareOrdinal(b, a));
        var keys = Ordering<(int X, int Y)>.ByDescending(point => Math.Pow(10, point.X)).ThenBy(point => $"{point.Y:D2}", backwards);

        var parts = await Sorter.Shared.SortIntoPartsAsync(points, 16, await Sorter.Shared.CurveOrderingAsync(points, keys, curve));

        Assert.Equal(points.Order(), parts.SelectMany(part => part).Order());
        Assert.Equal((31, 31), parts[0][0]);
        Assert.All(parts, part => Assert.Single(part.DistinctBy(point => (point.X / 8, point.Y / 8))));
        Assert.Empty(await Sorter.Shared.SortAsync([], await Sorter.Shared.CurveOrderingAsync([], keys, curve)));
        await Assert.ThrowsAsync<SortException>(() => Sorter.Shared.CurveOrderingAsync([1], Ordering<int>.Default, curve));
    }

    private static ulong Place(CurveGrid grid, int[] cell)
    {
        ulong[] code = [0];
        Array.ForEach(cell, coordinate => grid.Interleave(code, [coordinate * grid.Steps]));
        grid.Place(code);
        return code[0];
    }
}
