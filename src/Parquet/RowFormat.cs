using System.Buffers;
using System.Runtime.CompilerServices;
using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Keys;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Parquet.Writing;
using HistoSort.Records;
using HistoSort.Records.Columns;
using HistoSort.Records.Curves;
using HistoSort.Records.Hive;
using HistoSort.Sorting.Memory;
using HistoSort.Storage.Stores;

namespace HistoSort.Parquet;

/// <summary>Parquet as a job sees it: row groups become <see cref="Row"/> records, and sorted records become a file.</summary>
internal sealed class RowFormat(OutputLayout layout, LeafKey[] keys, bool unionByName) : RecordFormat, IContainerFormat, IFolderFormat
{
    // No cell after the last key's needs to be found.
    private readonly Leaf[] _beforeLastKey = [.. layout.Schema.Leaves.Take(keys.Max(key => key.Index))];

    // A file's row groups are read one after another, so its footer is parsed once.
    private volatile SourceFile? _recent;

    // These are known only where the format was settled.
    private List<string> _warnings = [];
    private string[] _keyWarnings = [];
    private HivePartitions _partitions = new([]);
    private HiveColumn[] _added = [];

    public override string Name => RecordFormats.ParquetName;

    public override string Extension => ".parquet";

    public override string? LocaleName => keys.Select(key => key.LocaleName).FirstOrDefault(name => name is not null);

    public override KeyShape Shape => RowWriter.ShapeOf(Curve);

    public override IReadOnlyDictionary<string, string> Inferred =>
        keys.Select(key => ($"column {key.Leaf.Path}", key.Leaf.TypeName)).Prepend(("format", Name))
            .DistinctBy(entry => entry.Item1).ToDictionary();

    public long WorkingBytes => EncodingStream.WorkingBytes(layout);

    public override IReadOnlyList<string> Warnings => [.. _warnings, .. _keyWarnings];

    public override IReadOnlyList<string> KeyWarnings => _keyWarnings;

    /// <summary>The format of files like this one.</summary>
    public static RowFormat Like(string path, IReadOnlyList<SortColumn> by) => For([path], new ParquetFormat(by));

    /// <summary>The format that holds the rows of all these files.</summary>
    public static RowFormat For(IReadOnlyList<string> paths, ParquetFormat options, IInputHead? input = null)
    {
        var (survey, tables) = (new InputSurvey(options), new TableFolders());
        var partitions = new HivePartitions(input?.Partition?.Table.Columns ?? []);
        SourceFile? first = null;
        var current = paths[0];
        try
        {
            foreach (var file in Store.Map(paths, SourceFile.Open))
            {
                var path = current = file.Path;
                first ??= file;
                foreach (var folder in TableFolders.Of(path))
                {
                    tables.Refuse(folder, path);
                    partitions.Add(file, folder);
                }

                survey.Add(file);
            }

            current = paths[0];
            var hive = input is null ? new HiveKeys(options.By, []) : HiveKeys.Of(input, options, options.By, partitions.AllHold);
            partitions.ThrowIfHeld(hive.Added);
            var layout = survey.Layout(hive.Added);
            LeafKey[] keys = [.. hive.By.Select(column => LeafKey.Find(column, layout.Schema.Leaves, current))];
            var keyWarnings = keys.Where(key => key.Leaf.Annotation.Meaning == Meaning.Unknown).Select(key =>
                $"{current}: column {Excerpt.Of(key.Leaf.Path)} has a logical type that is unknown here, so it is sorted by its stored "
                + "values, which may not be that type's order");

            // A schema that the library cannot write is refused now, not after the sort.
            layout.CreateWriter(Stream.Null, new bool[layout.Schema.Leaves.Count]).Dispose();
            return new RowFormat(layout, keys, options.UnionByName || hive.Added.Length > 0)
            {
                _added = hive.Added,
                _recent = first,
                _warnings = survey.Warnings,
                _keyWarnings = [.. keyWarnings],
                _partitions = partitions,
            };
        }
        catch (Exception error) when (SourceFile.IsDamage(error))
        {
            throw SourceFile.Damaged(current, error);
        }
    }

    /// <summary><see cref="RecordFormats"/> finds this by its name.</summary>
    public static RecordFormat Read(BinaryReader reader)
    {
        var layout = OutputLayout.Read(reader);
        LeafKey[] keys = [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => LeafKey.Read(reader, layout.Schema.Leaves))];

        // What version 0.2 saved ends here.
        return reader.BaseStream.ReadByte() is >= 0 and var unionByName
            ? new RowFormat(layout.ReadOptions(reader), keys, unionByName == 1)
            : new RowFormat(layout, keys, unionByName: false);
    }

    public override IEnumerable<string> WarningsFor(string? output) => Warnings.Concat(_partitions.Warnings(output));

    public IReadOnlyList<string> Expand(IReadOnlyList<string> paths, Dictionary<string, string> warnings) =>
        ParquetPaths.Expand(paths, warnings);

    public override void Write(BinaryWriter writer)
    {
        layout.Write(writer);
        writer.Write(keys.Length);
        Array.ForEach(keys, key => key.Write(writer));
        writer.Write(unionByName);
        layout.WriteOptions(writer);
    }

    public override int Preamble(IInputHead input, bool isFirst)
    {
        _ = Projection(Source(input.Name));
        return 0;
    }

    public override AddedCells? CellsOf(HivePartition partition) =>
        AddedCells.Of(0, _added, column => AddedColumns.Cell(column.Type, column[partition]));

    public override void AddCells(ReadOnlySpan<byte> records, AddedCells cells, IBufferWriter<byte> output) =>
        AddedColumns.Add(records, cells, output);

    public IReadOnlyList<long> Sections(string path) => Source(path).RecordBytes;

    public Stream OpenSection(string path, int section) => Source(path) is var file && section < file.RecordBytes.Count
        ? new RowGroupStream(file, section, Projection(file), IsNeeded)
        : throw new SortException($"{path}: the file changed while it was being sorted; sort it again");

    // A curve sorts the rows by none of its columns, so the file claims no order.
    public Stream Encode(Stream file) => new EncodingStream(file, layout, Curve is null ? keys : []);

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
        var rows = new RowWriter(batch, Curve, keys.Length);
        while (start < data.Length && rows.HasRoom)
        {
            var row = data.Slice(start, Row.WholeLength(data[start..]));
            if (row.IsEmpty)
            {
                throw new BadRecordException(start, "the data ends inside a row");
            }

            FindCells(row, cells);
            var written = rows.Start;
            for (var i = 0; i < keys.Length; rows.EndColumn(written), i++)
            {
                var key = keys[i];
                var at = cells[key.Index];
                var present = Row.ReadPresence(row, ref at, key.Leaf);
                var value = present ? Row.ReadValue(row, ref at, key.Leaf.Width) : default;
                var room = batch.KeySpaceAfter(written, key.Room(value));
                if (key.TryShort(data, start + at - value.Length, value.Length, room) is > 0 and var length)
                {
                    written += length;
                    continue;
                }

                var fits = true;
                written += present ? key.Encode(value, room, out fits) : key.EncodeNull(room);
                if (!fits)
                {
                    batch.NoteConversionError(start, i);
                }
            }

            rows.Add(written, row);
            start += row.Length;
        }

        rows.Flush();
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

    // The quantiles of a curve take only the keys, so a wide table is not decoded twice.
    private bool IsNeeded(Leaf leaf) => Curve is not ColumnValues || Array.Exists(keys, key => key.Leaf.Path == leaf.Path);

    private SourceFile Source(string path) =>
        _recent is { IsUnchanged: true } recent && recent.Path == path ? recent : _recent = SourceFile.Open(path);

    // Null for a file whose rows are the output's as they are.
    private RowProjection? Projection(SourceFile file) => layout.Schema.Difference(file.Schema) is not var (ours, theirs) ? null
        : unionByName ? new RowProjection(file, layout.Schema)
        : throw new SortException(
            $"{file.Path}: its schema is not the one that was sorted: it has {theirs} where that has {ours}; "
            + "name the files that were the inputs, or sort again if it has changed");
}
