using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;

namespace HistoSort.Records.Curves;

/// <summary>
/// The first pass of a curve. A row becomes one record for each column: the column's number and its key. Sorted, the columns follow one
/// another, so one search for ranks finds the exact quantiles of them all.
/// </summary>
internal sealed class ColumnValues(int columns) : CurvePass
{
    public override int Lead => 0;

    /// <summary>The second pass.</summary>
    /// <param name="curve">The curve.</param>
    /// <param name="records">How many records this pass made.</param>
    /// <param name="select">Finds those at some ranks.</param>
    public CurveKey ToKey(Curve curve, long records, Func<long[], IEnumerable<byte[]>> select)
    {
        var rows = records / columns;
        var grid = CurveGrid.For(curve, columns, rows);
        var ranks = grid.Ranks(rows);
        var ofAll = Enumerable.Range(0, columns).SelectMany(column => ranks.Select(rank => (column * rows) + rank));
        var found = (rows == 0 ? [] : select([.. ofAll])).ToLookup(record => (int)record[0], record => record[1..]);
        return new CurveKey(grid, [.. Enumerable.Range(0, columns).Select(column => found[column].ToArray())]);
    }

    /// <summary>Adds a body for each of a row's keys, which lie in the batch's key space, and end at these places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(RecordBatch batch, int[] ends)
    {
        for (int column = 0, start = 0; column < columns; start = ends[column++])
        {
            batch.AddKey(ends[column] - start);
        }
    }

    /// <summary>Gives each key its column's number, and makes the runs.</summary>
    public RunCollector CreateCollector(ByteSorter sorter, Action buildRun) => new ValueCounter(sorter, columns, buildRun);

    public override void Write(BinaryWriter writer) => WriteHead(writer, default, columns);
}
