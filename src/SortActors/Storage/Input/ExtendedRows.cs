using System.Buffers;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Hive;

namespace HistoSort.Storage.Input;

/// <summary>An input's rows with their partition's columns. Every row stays on its line, so places in messages stay true.</summary>
internal sealed class ExtendedRows : SequentialStream
{
    private const int BlockBytes = 32 << 10;

    private readonly RecordFormat _format;
    private readonly AddedCells _cells;
    private readonly Stream _rows;
    private readonly BlockReader _blocks;
    private readonly ArrayBufferWriter<byte> _ready = new();
    private int _given;

    private ExtendedRows(Stream rows, RecordFormat format, AddedCells cells)
    {
        (_rows, _format, _cells, _blocks) = (rows, format, cells, new BlockReader(format, BlockBytes));
        _blocks.Start(rows);
    }

    /// <summary>Takes over a stream that starts at a row. Without cells it is returned as it is.</summary>
    public static Stream Of(Stream rows, RecordFormat format, AddedCells? cells) =>
        cells is null ? rows : new ExtendedRows(rows, format, cells);

    public override int Read(Span<byte> buffer)
    {
        if (_given == _ready.WrittenCount && _blocks.MoveNext(CancellationToken.None))
        {
            _ready.ResetWrittenCount();
            _given = 0;
            _format.AddCells(_blocks.Block, _cells, _ready);
        }

        var count = Math.Min(buffer.Length, _ready.WrittenCount - _given);
        _ready.WrittenSpan.Slice(_given, count).CopyTo(buffer);
        _given += count;
        return count;
    }

    protected override void Release()
    {
        _blocks.Dispose();
        _rows.Dispose();
    }
}
