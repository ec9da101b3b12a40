using System.Runtime.CompilerServices;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Sorting.Memory;
using ParquetSharp;

namespace HistoSort.Parquet.Writing;

/// <summary>
/// Gathers the records of one row group and encodes them as a file of their own, so that groups can be encoded side by side.
/// </summary>
internal sealed class PendingGroup(OutputLayout layout, IReadOnlyList<LeafKey> keys) : IDisposable
{
    /// <summary>The most that one call of <see cref="Append"/> takes, and so the most that spills into the next group.</summary>
    public const int AppendBytes = 64 << 10;

    private const int MaxRows = 1 << 20;
    private const int BatchValues = 1024;

    private readonly NativeBuffer _records = new(layout.RowGroupBytes + (2 * AppendBytes));

    // Where each row's next cell lies.
    private readonly NativeBuffer _cursors = new(MaxRows * sizeof(int));
    private readonly ValueBatch _batch = new(2 * BatchValues);
    private int _whole;
    private int _used;

    public int Rows { get; private set; }

    public bool IsFull => Rows == MaxRows || _whole >= layout.RowGroupBytes;

    /// <summary>The bytes after the group's last row.</summary>
    public ReadOnlySpan<byte> Rest => _records.Span[_whole.._used];

    /// <summary>The file that <see cref="Encode"/> made.</summary>
    public MemoryStream File { get; } = new();

    /// <summary>The keys that other readers, by Parquet's own rules, find the encoded rows to be sorted by.</summary>
    public IReadOnlyList<LeafKey> SortedBy { get; private set; } = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > _records.Length - _used)
        {
            _records.Grow(2 * _records.Length, _used);
        }

        bytes.CopyTo(_records.Span[_used..]);
        _used += bytes.Length;
        var cursors = _cursors.As<int>();
        for (; !IsFull && Row.WholeLength(Rest) is > 0 and var length; _whole += length)
        {
            cursors[Rows++] = _whole + Row.HeaderBytes;
        }
    }

    public void Encode()
    {
        var sortedBy = keys.TakeWhile(key => key.IsParquetOrder).DistinctBy(key => key.Index).ToList();
        using var file = layout.CreateWriter(File, Repeats.Find(_records.Span, _cursors.As<int>()[..Rows], layout.Schema.Leaves));
        if (Rows > 0)
        {
            using var group = file.AppendRowGroup();
            foreach (var (index, leaf) in layout.Schema.Leaves.Index())
            {
                // Parquet gives NaN no place in the order.
                if (sortedBy.FindIndex(key => key.Index == index) is >= 0 and var place && HoldsNaN(leaf))
                {
                    sortedBy = sortedBy[..place];
                }

                using var column = group.NextColumn();
                WriteColumn(column, leaf);
            }
        }

        file.Close();
        SortedBy = sortedBy;
    }

    public void Clear()
    {
        Rows = _whole = _used = 0;
        File.SetLength(0);
    }

    public void Dispose()
    {
        _records.Dispose();
        _cursors.Dispose();
        File.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool HoldsNaN(Leaf leaf)
    {
        var records = _records.Span;
        foreach (var cell in _cursors.As<int>()[..(ValueOrders.Of(leaf) == ValueOrder.Float ? Rows : 0)])
        {
            var at = cell;
            if (Row.ReadPresence(records, ref at, leaf) && double.IsNaN(Values.Float(Row.ReadValue(records, ref at, leaf.Width))))
            {
                return true;
            }
        }

        return false;
    }

    private void WriteColumn(ColumnWriter column, Leaf leaf)
    {
        for (var rows = _cursors.As<int>()[..Rows]; !rows.IsEmpty;)
        {
            // A page may end after any batch, and must not end inside a row.
            var (taken, levels) = leaf.MaxRepetition == 0 ? GatherFlat(rows, leaf) : GatherRepeated(rows, leaf);
            _batch.Write(column, levels);
            rows = rows[taken..];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Rows, int Levels) GatherFlat(Span<int> cursors, Leaf leaf)
    {
        var records = _records.Span;
        var (batch, definitions, present, width) = (_batch, _batch.Definitions, leaf.MaxDefinition, leaf.Width);
        var (rows, values) = (Math.Min(cursors.Length, BatchValues), 0);
        for (var row = 0; row < rows; row++)
        {
            var at = cursors[row];
            if (present == 0 || (definitions[row] = records[at++]) == present)
            {
                batch.Set(values++, leaf, Row.ReadValue(records, ref at, width));
            }

            cursors[row] = at;
        }

        return (rows, rows);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Rows, int Levels) GatherRepeated(Span<int> cursors, Leaf leaf)
    {
        var records = _records.Span;
        int rows = 0, levels = 0, values = 0;
        while (rows < cursors.Length && levels < BatchValues)
        {
            var at = cursors[rows];
            short repetition = 0;
            do
            {
                if (levels == _batch.Definitions.Length)
                {
                    _batch.Grow();
                }

                _batch.Repetitions[levels] = repetition;
                if ((_batch.Definitions[levels++] = records[at++]) == leaf.MaxDefinition)
                {
                    _batch.Set(values++, leaf, Row.ReadValue(records, ref at, leaf.Width));
                }
            }
            while ((repetition = records[at++]) != 0);

            cursors[rows++] = at;
        }

        return (rows, levels);
    }
}
