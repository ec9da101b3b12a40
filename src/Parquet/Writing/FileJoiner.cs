using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Writing;

/// <summary>Joins files of one row group each: their pages are copied as they are, and the offsets that point at them are moved.</summary>
/// <param name="output">Is only appended to.</param>
/// <param name="input">The footer whose schema and key-value metadata the output gets, byte for byte.</param>
internal sealed class FileJoiner(Stream output, Thrift input)
{
    // Page indexes wait here, since readers fetch all of a file's at once from just before the footer.
    private readonly List<(Thrift Group, Thrift[] ColumnIndexes, Thrift[] OffsetIndexes)> _groups = [];
    private Thrift _head;
    private long _position;

    public void Add(MemoryStream file, IReadOnlyList<LeafKey> sortedBy)
    {
        var footer = Footer.Read(file);
        if (!_head.Exists)
        {
            _head = footer.Head.With((FileField.Schema, input[FileField.Schema]), (FileField.KeyValues, input[FileField.KeyValues]));
            Write(Footer.Magic);
        }

        if (footer.RowGroups is not [var group])
        {
            return;
        }

        var bytes = file.GetBuffer();
        var start = group[GroupField.Offset];
        var shift = _position - start.Number;
        Write(bytes.AsSpan((int)start.Number, (int)group[GroupField.CompressedBytes].Number));

        Thrift Moved(Thrift offset) => offset.Number > 0 ? Thrift.Of(offset.Number + shift) : offset;
        Thrift Move(Thrift owner, params int[] fields) => owner.With([.. fields.Select(field => (field, Moved(owner[field])))]);
        Thrift Index(Thrift offset, Thrift length) =>
            offset.Exists ? Thrift.Parse(bytes.AsSpan((int)offset.Number, (int)length.Number).ToArray()) : default;
        Thrift MovePages(Thrift index) => index.Exists
            ? index.With(
                (
                    OffsetIndexField.Pages,
                    Thrift.List([.. index[OffsetIndexField.Pages].Items.Select(page => Move(page, PageField.Offset))])))
            : index;

        var chunks = group[GroupField.Chunks].Items.ToList();
        var moved = chunks.ConvertAll(chunk => chunk.With(
            (ChunkField.Offset, Moved(chunk[ChunkField.Offset])),
            (ChunkField.Column, Move(chunk[ChunkField.Column], ColumnField.DataPage, ColumnField.DictionaryPage))));
        _groups.Add((
            group.With(
                (GroupField.Chunks, Thrift.List(moved)),
                (GroupField.Offset, Moved(start)),
                (GroupField.Ordinal, default),
                (GroupField.SortingColumns, Sorting(sortedBy))),
            [.. chunks.Select(chunk => Index(chunk[ChunkField.ColumnIndex], chunk[ChunkField.ColumnIndexLength]))],
            [.. chunks.Select(chunk => MovePages(Index(chunk[ChunkField.OffsetIndex], chunk[ChunkField.OffsetIndexLength])))]));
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

        Write(Footer.Ending(_head, groups));
    }

    private static Thrift Sorting(IReadOnlyList<LeafKey> keys) =>
        keys.Count == 0 ? default : Thrift.List([.. keys.Select(key => Thrift.Struct(
            (SortingField.Column, Thrift.Of(key.Index)),
            (SortingField.Descending, Thrift.Of(key.Column.Descending)),
            (SortingField.NullsFirst, Thrift.Of(key.Column.NullsFirst))))]);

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
