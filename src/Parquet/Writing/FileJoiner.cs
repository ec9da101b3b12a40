using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Writing;

/// <summary>
/// Joins encoded row groups into a file: their pages are copied as they are, and the offsets that point at them are moved.
/// </summary>
/// <param name="output">Is only appended to.</param>
/// <param name="layout">Gives the schema and the key-value metadata.</param>
internal sealed class FileJoiner(Stream output, OutputLayout layout)
{
    // Page indexes wait here, since readers fetch all of a file's at once from just before the footer.
    private readonly List<(Thrift Group, Thrift[] ColumnIndexes, Thrift[] OffsetIndexes)> _groups = [];
    private readonly Dictionary<string, GeometrySummary> _geometries = layout.GeometryColumns
        .Select(column => layout.Schema.Leaves[column].Path).Distinct().ToDictionary(name => name, _ => new GeometrySummary());

    private Thrift _head;
    private long _position;
    private long _rows;

    public void Add(PendingGroup group)
    {
        if (!_head.Exists)
        {
            _head = group.Head;
            Write(Footer.Magic);
        }

        if (group.Rows == 0)
        {
            return;
        }

        var start = _position;
        var chunks = group.Chunks.ConvertAll(WritePages);
        var size = _position - start;
        chunks = chunks.ConvertAll(WriteBloomFilter);
        foreach (var column in layout.GeometryColumns)
        {
            _geometries[layout.Schema.Leaves[column].Path].Add(chunks[column].Geometries!);
        }

        _rows += group.Rows;
        _groups.Add((
            Thrift.Struct(
                (GroupField.Chunks, Thrift.List(
                    chunks.ConvertAll(chunk => Thrift.Struct((ChunkField.Offset, Thrift.Of(0L)), (ChunkField.Column, chunk.Column))))),
                (GroupField.UncompressedBytes, Thrift.Of(chunks.Sum(chunk => chunk.Column[ColumnField.UncompressedBytes].Number))),
                (GroupField.Rows, Thrift.Of((long)group.Rows)),
                (GroupField.SortingColumns, Sorting(group.SortedBy)),
                (GroupField.Offset, Thrift.Of(start)),
                (GroupField.CompressedBytes, Thrift.Of(size))),
            [.. chunks.Select(chunk => chunk.ColumnIndex)],
            [.. chunks.Select(chunk => chunk.OffsetIndex)]));
    }

    /// <summary>Writes the page indexes and the footer, after at least one <see cref="Add"/>.</summary>
    public void Finish()
    {
        var groups = _groups.ConvertAll(entry =>
            WriteIndexes(entry.Group, entry.ColumnIndexes, ChunkField.ColumnIndex, ChunkField.ColumnIndexLength));
        for (var i = 0; i < groups.Count; i++)
        {
            groups[i] = WriteIndexes(groups[i], _groups[i].OffsetIndexes, ChunkField.OffsetIndex, ChunkField.OffsetIndexLength);
        }

        var head = _head.With(
            (FileField.Schema, layout.Head[FileField.Schema]), (FileField.KeyValues, layout.KeyValues(_rows, _geometries)));
        Write(Footer.Ending(head, groups));
    }

    private static Thrift Sorting(IReadOnlyList<LeafKey> keys) =>
        keys.Count == 0 ? default : Thrift.List([.. keys.Select(key => Thrift.Struct(
            (SortingField.Column, Thrift.Of(key.Index)),
            (SortingField.Descending, Thrift.Of(key.Column.Descending)),
            (SortingField.NullsFirst, Thrift.Of(key.Column.NullsFirst))))]);

    private EncodedChunk WritePages(EncodedChunk chunk)
    {
        var shift = _position - chunk.Start;
        Thrift Move(Thrift owner, params int[] fields) =>
            owner.With(
                [.. fields.Where(field => owner[field].Number > 0).Select(field => (field, Thrift.Of(owner[field].Number + shift)))]);

        Write(chunk.Pages.Span);
        var pages = chunk.OffsetIndex[OffsetIndexField.Pages].Items.Select(page => Move(page, PageField.Offset));
        return chunk with
        {
            Column = Move(chunk.Column, ColumnField.DataPage, ColumnField.DictionaryPage),
            OffsetIndex = chunk.OffsetIndex.Exists ? chunk.OffsetIndex.With((OffsetIndexField.Pages, Thrift.List([.. pages]))) : default,
        };
    }

    // Filters follow their row group, so that a large file's need not wait in memory.
    private EncodedChunk WriteBloomFilter(EncodedChunk chunk)
    {
        if (chunk.BloomFilter is not { } filter)
        {
            return chunk;
        }

        var column = chunk.Column.With(
            (ColumnField.BloomFilter, Thrift.Of(_position)), (ColumnField.BloomFilterLength, Thrift.Of(filter.Length)));
        Write(filter);
        return chunk with { Column = column };
    }

    private Thrift WriteIndexes(Thrift group, Thrift[] indexes, int offsetField, int lengthField)
    {
        var chunks = group[GroupField.Chunks].Items.ToList();
        foreach (var (column, index) in indexes.Index().Where(entry => entry.Item.Exists))
        {
            chunks[column] = chunks[column].With((offsetField, Thrift.Of(_position)), (lengthField, Thrift.Of(index.Bytes.Length)));
            Write(index.Bytes.Span);
        }

        return group.With((GroupField.Chunks, Thrift.List(chunks)));
    }

    private void Write(ReadOnlySpan<byte> bytes)
    {
        output.Write(bytes);
        _position += bytes.Length;
    }
}
