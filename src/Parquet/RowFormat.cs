using System.Runtime.CompilerServices;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Parquet.Writing;
using HistoSort.Records;
using HistoSort.Records.Columns;
using HistoSort.Sorting.Memory;

namespace HistoSort.Parquet;

/// <summary>Parquet as a job sees it: row groups become <see cref="Row"/> records, and sorted records become a file.</summary>
internal sealed class RowFormat(OutputLayout layout, LeafKey[] keys) : RecordFormat, IContainerFormat, IFolderFormat
{
    // No cell after the last key's needs to be found.
    private readonly Leaf[] _beforeLastKey = [.. layout.Schema.Leaves.Take(keys.Max(key => key.Index))];

    // A file's row groups are read one after another, so its footer is parsed once.
    private volatile SourceFile? _recent;

    public override string Name => RecordFormats.ParquetName;

    public override string Extension => ".parquet";

    public override KeyShape Shape => new(IncludesRecord: false);

    public override IReadOnlyDictionary<string, string> Inferred =>
        keys.Select(key => ($"column {key.Leaf.Path}", key.Leaf.TypeName)).Prepend(("format", Name))
            .DistinctBy(entry => entry.Item1).ToDictionary();

    public long WorkingBytes => EncodingStream.WorkingBytes(layout);

    /// <summary>The format of files like this one.</summary>
    public static RowFormat Like(string path, IReadOnlyList<SortColumn> by)
    {
        var file = SourceFile.Open(path);
        try
        {
            LeafKey[] keys = [.. by.Select(column => LeafKey.Find(column, file.Schema.Leaves, path))];
            var layout = OutputLayout.Like(file.Footer);

            // A schema that the library cannot write is refused now, not after the sort.
            layout.CreateWriter(Stream.Null, new bool[file.Schema.Leaves.Count]).Dispose();
            return new RowFormat(layout, keys) { _recent = file };
        }
        catch (Exception error) when (SourceFile.IsDamage(error))
        {
            throw SourceFile.Damaged(path, error);
        }
    }

    /// <summary><see cref="RecordFormats"/> finds this by its name.</summary>
    public static RecordFormat Read(BinaryReader reader)
    {
        var layout = OutputLayout.Read(reader);
        return new RowFormat(layout, [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => LeafKey.Read(reader, layout.Schema.Leaves))]);
    }

    public IReadOnlyList<string> Expand(IReadOnlyList<string> paths) => ParquetPaths.Expand(paths);

    public override void Write(BinaryWriter writer)
    {
        layout.Write(writer);
        writer.Write(keys.Length);
        Array.ForEach(keys, key => key.Write(writer));
    }

    public override int Preamble(IInputHead input, bool isFirst)
    {
        _ = Source(input.Name);
        return 0;
    }

    public IReadOnlyList<long> Sections(string path) => Source(path).RecordBytes;

    public Stream OpenSection(string path, int section) => Source(path) is var file && section < file.RecordBytes.Count
        ? new RowGroupStream(file, section)
        : throw new SortException($"{path}: the file changed while it was being sorted; sort it again");

    public Stream Encode(Stream file) => new EncodingStream(file, layout, keys);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int LastBoundary(ReadOnlySpan<byte> data)
    {
        var at = 0;
        while (Row.WholeLength(data[at..]) is > 0 and var length)
        {
            at += length;
        }

        return at;
    }

    // Nothing marks the start of a record, and a section is read only from its own start.
    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance) => -1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        var cells = new int[_beforeLastKey.Length + 1];
        var start = 0;
        while (start < data.Length && !batch.IsFull)
        {
            var row = data.Slice(start, Row.WholeLength(data[start..]));
            if (row.IsEmpty)
            {
                throw new BadRecordException(start, "the data ends inside a row");
            }

            FindCells(row, cells);
            var written = 0;
            for (var i = 0; i < keys.Length; i++)
            {
                var key = keys[i];
                var at = cells[key.Index];
                var present = Row.ReadPresence(row, ref at, key.Leaf);
                var value = present ? Row.ReadValue(row, ref at, key.Leaf.Width) : default;
                var room = batch.KeySpace(written + ColumnKey.MaxLength(value.Length), written)[written..];
                var fits = true;
                written += present ? key.Encode(value, room, out fits) : key.EncodeNull(room);
                if (!fits)
                {
                    batch.NoteConversionError(start, i);
                }
            }

            batch.Add(written, row);
            start += row.Length;
        }

        return start;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record)
    {
        var cells = new int[_beforeLastKey.Length + 1];
        FindCells(record, cells);
        var values = new List<string>();
        foreach (var key in keys)
        {
            var at = cells[key.Index];
            values.Add(
                Row.ReadPresence(record, ref at, key.Leaf)
                    ? ValueText.Of(key.Leaf, Row.ReadValue(record, ref at, key.Leaf.Width))
                    : "null");
        }

        return string.Join(',', values);
    }

    public override string DescribeConversionError(int key) =>
        $"of {Excerpt.Of(keys[key].Leaf.Path)} cannot be read as :{keys[key].Column.Type.ToString().ToLowerInvariant()} and go after "
        + $"those that can";

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void FindCells(ReadOnlySpan<byte> row, Span<int> cells)
    {
        var at = cells[0] = Row.HeaderBytes;
        for (var i = 0; i < _beforeLastKey.Length; i++)
        {
            at = cells[i + 1] = Row.SkipCell(row, at, _beforeLastKey[i]);
        }
    }

    private SourceFile Source(string path)
    {
        if (_recent is { IsUnchanged: true } recent && recent.Path == path)
        {
            return recent;
        }

        var file = SourceFile.Open(path);
        return layout.Schema.Difference(file.Schema) is var (ours, theirs)
            ? throw new SortException(
                $"{path}: its schema differs from the first file's: it has {theirs} where that has {ours}; "
                + "sort only files of one schema together")
            : _recent = file;
    }
}
