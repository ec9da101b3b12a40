using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Curves;

/// <summary>
/// Starts each row's key with its place on the curve. The columns' own keys follow, so rows tie only if they would in a plain sort.
/// </summary>
/// <param name="grid">The curve.</param>
/// <param name="quantiles">For each column, the keys at which the grid cuts it; none for a table with no rows.</param>
internal sealed class CurveKey(CurveGrid grid, byte[][][] quantiles) : CurvePass
{
    /// <summary>The rows that are placed at a time, while they are still in the cache.</summary>
    public const int MostRows = 128;

    private readonly int _lead = grid.PlaceBytes;
    private readonly CellFinder[] _finders = Array.ConvertAll(quantiles, keys => new CellFinder(keys, grid));

    /// <summary>As <c>--curve</c> spells it.</summary>
    public string Name => grid.Curve == Curve.Hilbert ? "hilbert" : "z";

    public override int Lead => _lead;

    public static CurveKey Read(BinaryReader reader, Curve curve, int columns) => new(
        new CurveGrid(curve, columns, reader.ReadByte()), [.. Enumerable.Range(0, columns).Select(_ => reader.ReadList(reader.ReadBlob))]);

    /// <summary>Fills the leads of the batch's last rows, given where each of their columns' keys ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void Place(RecordBatch batch, ReadOnlySpan<int> ends)
    {
        var columns = _finders.Length;
        var rows = batch.Bodies[^(ends.Length / columns)..];
        var keys = batch.Bytes.Pointer;
        Span<Probe> probes = stackalloc Probe[rows.Length];
        Span<int> coordinates = stackalloc int[rows.Length];
        Span<ulong> codes = stackalloc ulong[rows.Length];
        for (var column = 0; column < columns; column++)
        {
            for (int row = 0, at = column; row < rows.Length; row++, at += columns)
            {
                var start = column == 0 ? _lead : ends[at - 1];
                probes[row] = new Probe(row, rows[row].Offset + start, Math.Min(ends[at] - start, LongestKey));
            }

            _finders[column].Find(keys, probes, coordinates);
            grid.Interleave(codes, coordinates);
        }

        grid.Place(codes);

        // A whole word is written, so the key's bytes that follow the lead are put back.
        var kept = _lead == sizeof(ulong) ? 0 : ulong.MaxValue >> (8 * _lead);
        for (var row = 0; row < rows.Length; row++)
        {
            var word = new Span<byte>(keys + rows[row].Offset, sizeof(ulong));
            BinaryPrimitives.WriteUInt64BigEndian(word, codes[row] | (BinaryPrimitives.ReadUInt64BigEndian(word) & kept));
        }
    }

    public override void Write(BinaryWriter writer)
    {
        WriteHead(writer, grid.Curve, grid.Columns);
        writer.Write((byte)grid.Bits);
        Array.ForEach(quantiles, keys => writer.WriteList(keys, key => writer.WriteBlob(key)));
    }
}
