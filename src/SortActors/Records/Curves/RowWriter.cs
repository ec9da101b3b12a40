using System.Runtime.CompilerServices;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Curves;

/// <summary>Adds a table's rows to a batch: under their columns' keys as they are, or as a curve's pass has it.</summary>
/// <param name="batch">The batch.</param>
/// <param name="curve">The pass, if there is one.</param>
/// <param name="columns">The number of keys.</param>
internal struct RowWriter(RecordBatch batch, CurvePass? curve, int columns)
{
    private readonly ColumnValues? _values = curve as ColumnValues;
    private readonly int _recordsPerRow = curve is ColumnValues ? columns : 1;

    // Where each column's key ends, for the rows that wait for their places on the curve.
    private readonly int[] _ends = new int[columns * (curve is CurveKey ? CurveKey.MostRows : 1)];
    private int _noted;

    /// <summary>Where the first column's key starts in the batch's key space.</summary>
    public int Start { get; } = curve?.Lead ?? 0;

    public readonly bool HasRoom => batch.HasRoomFor(_recordsPerRow);

    public static KeyShape ShapeOf(CurvePass? curve) => new(IncludesRecord: curve is ColumnValues);

    /// <summary>Notes where the next column's key ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndColumn(int end) => _ends[_noted++] = end;

    /// <summary>Adds a row of the parsed data, whose key was just written to the batch's key space.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int keyLength, ReadOnlySpan<byte> row)
    {
        if (_values is null)
        {
            batch.AddPadded(keyLength, row);
        }
        else
        {
            _values.Add(batch, _ends);
        }

        if (_noted == _ends.Length)
        {
            Flush();
        }
    }

    /// <summary>Finishes the keys of the rows that were added.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Flush()
    {
        (curve as CurveKey)?.Place(batch, _ends.AsSpan(0, _noted));
        _noted = 0;
    }
}
