using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Sorting.Kernels;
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
    private const int PrefetchDistance = 2048;

    private readonly NativeBuffer _records = new(layout.RowGroupBytes + (2 * AppendBytes));

    // Where each row's next cell lies.
    private readonly NativeBuffer _cursors = new(MaxRows * sizeof(int));
    private readonly ValueBatch _batch = new(2 * BatchValues);
    private readonly MemoryStream _file = new();
    private readonly int _fullRows = layout.FixedGroups?.Rows ?? MaxRows;
    private readonly int _fullBytes = layout.FixedGroups is null ? layout.RowGroupBytes : int.MaxValue;
    private int _whole;
    private int _used;

    public int Rows { get; private set; }

    public bool IsFull => Rows == _fullRows || _whole >= _fullBytes;

    /// <summary>The bytes after the group's last row.</summary>
    public ReadOnlySpan<byte> Rest => _records.Span[_whole.._used];

    /// <summary>The footer that the library gave to the encoded rows, without them.</summary>
    public Thrift Head { get; private set; }

    /// <summary>The columns that <see cref="Encode"/> made. They are valid until <see cref="Clear"/>.</summary>
    public List<EncodedChunk> Chunks { get; private set; } = [];

    /// <summary>The keys that other readers, by Parquet's own rules, find the encoded rows to be sorted by.</summary>
    public IReadOnlyList<LeafKey> SortedBy { get; private set; } = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(ReadOnlySpan<byte> bytes)
    {
        if (_used > OutputLayout.LargestRowGroupBytes)
        {
            throw new SortException(
                $"a row group of {_fullRows} rows would take more than {OutputLayout.LargestRowGroupBytes >> 30} GiB, which is past the "
                + $"limit; give a --row-group-size of at most {Rows}");
        }

        if (bytes.Length > _records.Length - _used)
        {
            _records.Grow((int)Math.Min(2L * _records.Length, OutputLayout.LargestRowGroupBytes + AppendBytes), _used);
        }

        // No row is shorter than its header, so this is room for all that these bytes can finish.
        if (Math.Min(_fullRows, Rows + AppendBytes) > _cursors.Length / sizeof(int))
        {
            _cursors.Grow(2 * _cursors.Length, Rows * sizeof(int));
        }

        bytes.CopyTo(_records.Span[_used..]);
        _used += bytes.Length;
        var cursors = _cursors.As<int>();
        var (rows, whole) = (Rows, _whole);
        var records = _records.Span[.._used];
        for (; rows < _fullRows && whole < _fullBytes && Row.WholeLength(records[whole..]) is > 0 and var length; whole += length)
        {
            cursors[rows++] = whole + Row.HeaderBytes;
        }

        (Rows, _whole) = (rows, whole);
    }

    public void Encode()
    {
        List<ChunkSummary> summaries = [];
        using var file = layout.CreateWriter(_file, Repeats.Find(_records.Span, _cursors.As<int>()[..Rows], layout.Schema.Leaves));
        if (Rows > 0)
        {
            using var group = file.AppendRowGroup();
            foreach (var (index, leaf) in layout.Schema.Leaves.Index())
            {
                using var column = group.NextColumn();
                summaries.Add(new ChunkSummary(layout, index, () => MostValues(leaf)));
                WriteColumn(column, leaf, summaries[index]);
            }
        }

        file.Close();
        var footer = Footer.Read(_file);
        var chunks = footer.RowGroups.SelectMany(group => group[GroupField.Chunks].Items);
        Head = footer.Head;
        Chunks = [.. summaries.Zip(chunks, (summary, chunk) => summary.Finish(EncodedChunk.Of(chunk, _file.GetBuffer())))];

        // Parquet gives NaN no place in the order.
        SortedBy =
            [.. keys.TakeWhile(key => Rows > 0 && key.IsParquetOrder && !summaries[key.Index].HoldsNaN).DistinctBy(key => key.Index)];
    }

    public void Clear()
    {
        Rows = _whole = _used = 0;
        _file.SetLength(0);
    }

    public void Dispose()
    {
        _records.Dispose();
        _cursors.Dispose();
        _file.Dispose();
    }

    // In a list a value takes its two levels and at least one byte.
    private long MostValues(Leaf leaf)
    {
        long bytes = 0;
        foreach (var cell in _cursors.As<int>()[..(leaf.MaxRepetition > 0 ? Rows : 0)])
        {
            bytes += Row.SkipCell(_records.Span, cell, leaf) - cell;
        }

        return leaf.MaxRepetition > 0 ? bytes / (2 + Math.Max(1, leaf.Width)) : Rows;
    }

    private void WriteColumn(ColumnWriter column, Leaf leaf, ChunkSummary summary)
    {
        for (var rows = _cursors.As<int>()[..Rows]; !rows.IsEmpty;)
        {
            // A page may end after any batch, and must not end inside a row.
            var (taken, levels, values) = leaf.MaxRepetition > 0 ? GatherRepeated(rows, leaf) : leaf.Type switch
            {
                PhysicalType.Int64 or PhysicalType.Double => GatherFlat<long>(rows, leaf),
                PhysicalType.Int32 or PhysicalType.Float => GatherFlat<int>(rows, leaf),
                PhysicalType.ByteArray => GatherFlat<ByteArray>(rows, leaf),
                _ => GatherFlat<byte>(rows, leaf),
            };
            summary.Add(_batch, values);
            _batch.Write(column, levels);
            rows = rows[taken..];
        }
    }

    /// <typeparam name="T">The library's form of a usual value, which gets a loop of its own; a byte for all others.</typeparam>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe (int Rows, int Levels, int Values) GatherFlat<T>(Span<int> cursors, Leaf leaf) where T : unmanaged
    {
        var records = _records.Span;
        var (batch, definitions, present) = (_batch, _batch.Definitions, leaf.MaxDefinition);
        var width = typeof(T) == typeof(ByteArray) ? Leaf.Variable : typeof(T) == typeof(byte) ? leaf.Width : sizeof(T);
        var slots = batch.Slots<T>();
        var (rows, values, first) = (Math.Min(cursors.Length, BatchValues), 0, (nint)_records.Pointer);
        for (var row = 0; row < rows; row++)
        {
            var at = cursors[row];
            Bytes.Prefetch((byte*)first + at + PrefetchDistance);
            if (present == 0 || (definitions[row] = records[at++]) == present)
            {
                var value = Row.ReadValue(records, ref at, width);
                if (typeof(T) == typeof(byte))
                {
                    batch.Set(values++, leaf, value);
                }
                else
                {
                    slots[values++] = typeof(T) == typeof(ByteArray)
                        ? Unsafe.BitCast<ByteArray, T>(new ByteArray(first + at - value.Length, value.Length))
                        : MemoryMarshal.Read<T>(value);
                }
            }

            cursors[row] = at;
        }

        return (rows, rows, values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Rows, int Levels, int Values) GatherRepeated(Span<int> cursors, Leaf leaf)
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

        return (rows, levels, values);
    }
}
