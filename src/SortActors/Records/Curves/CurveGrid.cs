using System.Numerics;
using System.Runtime.CompilerServices;

namespace HistoSort.Records.Curves;

/// <summary>
/// A grid of 2^<see cref="Bits"/> cells a side, cut at each column's quantiles, and a curve through it. The curve goes on inside a cell,
/// whose sides have <see cref="Steps"/> even steps.
/// </summary>
internal sealed class CurveGrid
{
    private const int FewestColumns = 2, MostColumns = 8, MostBits = 12;

    // A larger table gets a finer grid, so that a cell holds about 2^10 rows at most: far less than a page.
    private const int BitsInCell = 10;

    // Few rows share a place of this many bits.
    private const int LeastPlaceBits = 32, LeastStepBits = 3;

    private readonly HilbertIndex? _hilbert;
    private readonly int _levels;

    // Each byte with its bits set apart, to leave room for the other columns'.
    private readonly ulong[] _spread = new ulong[256];

    public CurveGrid(Curve curve, int columns, int bits)
    {
        Check(curve, columns);
        ArgumentOutOfRangeException.ThrowIfLessThan(bits, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bits, Math.Min(MostBits, 64 / columns));
        (Curve, Columns, Bits) = (curve, columns, bits);
        _levels = Math.Min(Math.Max(bits + LeastStepBits, (LeastPlaceBits + columns - 1) / columns), 64 / columns);
        _hilbert = curve == Curve.Hilbert ? new HilbertIndex(columns, _levels) : null;
        for (var value = 1; value < _spread.Length; value++)
        {
            _spread[value] = (_spread[value / 2] << columns) | (uint)(value & 1);
        }
    }

    public Curve Curve { get; }

    public int Columns { get; }

    public int Bits { get; }

    /// <summary>The quantiles that cut each column.</summary>
    public int Cuts => (1 << Bits) - 1;

    public int Steps => 1 << (_levels - Bits);

    /// <summary>The bytes that hold a place on the curve.</summary>
    public int PlaceBytes => ((_levels * Columns) + 7) / 8;

    /// <exception cref="SortException">There is no such curve, or none through so many columns.</exception>
    public static void Check(Curve curve, int columns)
    {
        if (curve is not (Curve.Hilbert or Curve.Z))
        {
            throw new SortException($"{curve} is not a curve; give a member of {nameof(Curve)}");
        }

        if (columns is < FewestColumns or > MostColumns)
        {
            throw new SortException($"a curve runs through {FewestColumns} to {MostColumns} columns, not {columns}; "
                + (columns < FewestColumns ? "sort by more keys, or without a curve" : "keep the keys that queries filter by most"));
        }
    }

    /// <summary>The grid for a table of so many rows.</summary>
    public static CurveGrid For(Curve curve, int columns, long rows)
    {
        Check(curve, columns);
        var wanted = (BitOperations.Log2((ulong)rows) - BitsInCell + columns) / columns;
        var fewest = columns switch { 2 => 8, <= 4 => 6, _ => 5 };
        return new CurveGrid(curve, columns, Math.Clamp(wanted, fewest, Math.Min(MostBits, 64 / columns)));
    }

    /// <summary>The ranks of the quantiles among so many values. Each is the first value of a cell.</summary>
    public long[] Ranks(long rows) => [.. Enumerable.Range(1, Cuts).Select(cut => (long)(((Int128)rows * cut) >> Bits))];

    /// <summary>
    /// Where a value's cell starts. A value that fills several cells goes in the middle one, so that equal values stay together.
    /// </summary>
    /// <param name="below">The quantiles that are less than the value.</param>
    /// <param name="equal">Those that equal it.</param>
    public int Coordinate(int below, int equal) => (below + ((equal + 1) / 2)) * Steps;

    /// <summary>Adds the next column's coordinates to Morton codes, which are the bits of all coordinates, interleaved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Interleave(Span<ulong> codes, ReadOnlySpan<int> coordinates)
    {
        var (spread, shift) = (_spread, 8 * Columns);
        for (var i = 0; i < codes.Length; i++)
        {
            codes[i] = (codes[i] << 1) | spread[(byte)coordinates[i]] | (spread[coordinates[i] >> 8] << shift);
        }
    }

    /// <summary>Turns Morton codes into places on the curve, which fill the first <see cref="PlaceBytes"/> of their numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Place(Span<ulong> codes)
    {
        var (hilbert, unused) = (_hilbert, 64 - (_levels * Columns));
        foreach (ref var code in codes)
        {
            code = hilbert?.Of(code << unused) ?? code << unused;
        }
    }
}
