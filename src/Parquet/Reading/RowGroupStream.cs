using System.Runtime.CompilerServices;
using HistoSort.Parquet.Metadata;
using HistoSort.Platform;
using ParquetSharp;

namespace HistoSort.Parquet.Reading;

/// <summary>One row group as row records.</summary>
internal sealed class RowGroupStream : SequentialStream
{
    // The library reads page headers through this buffer, for each column; a larger page goes around it.
    private const int ReadAheadBytes = 16 << 10;

    private readonly Stack<IDisposable> _owned = [];
    private readonly string _place;
    private readonly RowBuffer _buffer;
    private readonly RowProjection? _projection;

    // The rows to hand out: those that were read, or their projections.
    private readonly RowBuffer _ready;
    private readonly CellReader[] _cells = [];

    // Before each of those cells and after the last, the bytes of the cells that are left blank.
    private readonly int[] _blanks;
    private readonly RowGroupView? _view;
    private long _rowsLeft;
    private int _given;

    /// <param name="source">The file.</param>
    /// <param name="rowGroup">The row group.</param>
    /// <param name="projection">Null if the rows are wanted as they are.</param>
    /// <param name="isNeeded">Which leaves to read. The others' cells are all zeros: a null, or an empty value.</param>
    public RowGroupStream(SourceFile source, int rowGroup, RowProjection? projection, Func<Leaf, bool> isNeeded)
    {
        var needed = source.Schema.Leaves.Index().Where(leaf => isNeeded(leaf.Item)).ToList();
        _blanks = new int[needed.Count + 1];
        var gap = 0;
        foreach (var leaf in source.Schema.Leaves)
        {
            _blanks[gap] += isNeeded(leaf) ? 0 : Row.BlankBytes(leaf);
            gap += isNeeded(leaf) ? 1 : 0;
        }

        _place = $"{source.Path}, row group {rowGroup + 1}";
        _rowsLeft = source.Footer.RowGroups[rowGroup][GroupField.Rows].Number;
        _buffer = Own(new RowBuffer(_place));
        (_projection, _ready) = (projection, projection is null ? _buffer : Own(new RowBuffer(_place)));
        try
        {
            // Some writers give a row group without rows no valid place in the file.
            if (_rowsLeft > 0)
            {
                var properties = Own(ReaderProperties.WithMemoryPool(MemoryPool.SystemMemoryPool()));
                properties.EnableBufferedStream();
                properties.BufferSize = ReadAheadBytes;
                properties.EnablePageChecksumVerification();
                _view = Own(new RowGroupView(source, rowGroup, needed.Select(leaf => leaf.Index)));
                var file = Own(new ParquetFileReader(_view, properties, leaveOpen: true));
                var group = Own(file.RowGroup(0));
                _cells = [.. needed.Select(leaf => Own(new CellReader(group.Column(leaf.Index), leaf.Item)))];
            }
        }
        catch (Exception error)
        {
            Dispose();
            if (SourceFile.IsDamage(error))
            {
                throw _view?.Failure ?? SourceFile.Damaged(_place, error);
            }

            throw;
        }
    }

    public override bool CanWrite => false;

    public override int Read(Span<byte> buffer)
    {
        if (_given == _ready.Rows.Length)
        {
            try
            {
                Fill();
            }
            catch (Exception error) when (SourceFile.IsDamage(error))
            {
                throw _view?.Failure ?? SourceFile.Damaged(_place, error);
            }
        }

        var count = Math.Min(buffer.Length, _ready.Rows.Length - _given);
        _ready.Rows.Slice(_given, count).CopyTo(buffer);
        _given += count;
        return count;
    }

    protected override void Release()
    {
        while (_owned.TryPop(out var owned))
        {
            owned.Dispose();
        }
    }

    private T Own<T>(T owned) where T : IDisposable
    {
        _owned.Push(owned);
        return owned;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Blank(int bytes, ref Span<byte> row, int at)
    {
        if (bytes > 0)
        {
            row = _buffer.Room(at, bytes);
            row.Slice(at, bytes).Clear();
        }

        return at + bytes;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill()
    {
        _buffer.Clear();
        _ready.Clear();
        _given = 0;
        var row = _buffer.Room(0, 0);
        for (; _rowsLeft > 0 && !_buffer.IsFull; _rowsLeft--)
        {
            var at = _buffer.FirstCell;
            for (var i = 0; i < _cells.Length; i++)
            {
                at = Blank(_blanks[i], ref row, at);
                at = _cells[i].Copy(_buffer, ref row, at);
            }

            _buffer.EndRow(Blank(_blanks[^1], ref row, at));
        }

        if (_rowsLeft == 0 && Array.Find(_cells, cell => cell.HasMore) is { } longer)
        {
            throw longer.Mismatch();
        }

        _projection?.Copy(_buffer.Rows, _ready);
    }
}
