using System.IO.Hashing;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Writing;

/// <summary>
/// Tells from a sample which columns of a row group repeat their values enough for a dictionary. The library tries one
/// for every column, which for distinct values is slow and makes the file larger.
/// </summary>
internal static class Repeats
{
    // Of n rows whose values come about three times each, a sample of √(Telling × n) holds this many repeats.
    private const int Telling = 16;

    /// <param name="records">The row group.</param>
    /// <param name="firstCells">Where each row's first cell lies.</param>
    /// <param name="leaves">The columns. A list is judged by its first value.</param>
    public static bool[] Find(ReadOnlySpan<byte> records, ReadOnlySpan<int> firstCells, IReadOnlyList<Leaf> leaves)
    {
        var samples = Math.Min(firstCells.Length / 2, (int)Math.Sqrt((double)Telling * firstCells.Length));
        var seen = leaves.Select(_ => new HashSet<ulong>()).ToArray();
        var (repeats, runs) = (new int[leaves.Count], new int[leaves.Count]);
        for (var sample = 0; sample < samples; sample++)
        {
            // One from each stretch of rows, at a place that no period in the data follows, and the row after it, for short runs.
            var stretch = firstCells.Length / samples;
            var row = (sample * stretch) + (int)(XxHash32.HashToUInt32(BitConverter.GetBytes(sample)) % (stretch - 1));
            var (at, next) = (firstCells[row], firstCells[row + 1]);
            for (var column = 0; column < leaves.Count; column++)
            {
                var (value, neighbour) = (Take(records, ref at, leaves[column]), Take(records, ref next, leaves[column]));
                if (value is { } hash)
                {
                    repeats[column] += seen[column].Add(hash) ? 0 : 1;
                    runs[column] += hash == neighbour ? 1 : 0;
                }
            }
        }

        return [.. seen.Select((values, column) =>
            repeats[column] >= Math.Min(Telling, values.Count) || runs[column] > values.Count * 2 / 3)];
    }

    private static ulong? Take(ReadOnlySpan<byte> records, ref int cell, Leaf leaf)
    {
        var at = cell;
        cell = Row.SkipCell(records, cell, leaf);
        return Row.ReadPresence(records, ref at, leaf) ? XxHash3.HashToUInt64(Row.ReadValue(records, ref at, leaf.Width)) : null;
    }
}
