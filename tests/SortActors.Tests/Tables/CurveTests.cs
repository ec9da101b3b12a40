using System.Text;
using HistoSort.Records.Curves;
using HistoSort.Sorting.Memory;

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
