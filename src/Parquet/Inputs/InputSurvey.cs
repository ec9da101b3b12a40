using System.IO.Hashing;
using HistoSort.Parquet.Arrow;
using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using HistoSort.Parquet.Writing;
using HistoSort.Records.Columns;
using HistoSort.Records.Hive;

namespace HistoSort.Parquet.Inputs;

/// <summary>Looks at every input's footer before the sort, refuses inputs that disagree, and works out what is true of them all.</summary>
internal sealed class InputSurvey(ParquetFormat options)
{
    private readonly SchemaMerge _merge = new(options.UnionByName);
    private readonly Categories _categories = new();

    // Most files have one schema and metadata, but for their row counts and boxes. That is kept and compared only once.
    private readonly Dictionary<(UInt128 Head, bool HasRows), InputTable> _known = [];
    private readonly List<InputTable> _tables = [];

    // By a leaf's route: how the first file that has it stores it, and whether any file gives it a Bloom filter.
    private readonly Dictionary<string, Thrift> _models = [];
    private readonly HashSet<string> _filtered = [];
    private SourceFile? _first;
    private Field? _root;
    private (int Files, long Rows, long Bytes) _total;

    public List<string> Warnings { get; } = [];

    public void Add(SourceFile file)
    {
        _first ??= file;
        var rows = file.Footer.RowGroups.Sum(group => group[GroupField.Rows].Number);
        _total = (_total.Files + 1, _total.Rows + rows, _total.Bytes + file.RecordBytes.Sum());
        AddStorage(file);

        // One file without key-value metadata is the usual case, and has nothing to compare.
        if (file == _first && !file.Footer.Head[FileField.KeyValues].Exists)
        {
            return;
        }

        _root ??= TableOf(_first).Root;
        _categories.Add(file, TableOf(file));
    }

    /// <summary>The layout of the output, with these partition columns after the inputs' own.</summary>
    public OutputLayout Layout(HiveColumn[] added)
    {
        _root ??= added.Length > 0 ? TableOf(_first!).Root : null;
        var head = _root is null ? _first!.Footer.Head : MergedHead(_categories.Settle(_root, _total.Files == 1, Warnings), added);
        var schema = new TableSchema(head[FileField.Schema]);
        WarnOfNamesakes();
        WarnOfUnsharedMetadata();
        var filtered = options.BloomFilters.SelectMany(name => BloomFilter.FindColumns(name, schema.Leaves, _first!.Path)).ToHashSet();
        var columns = schema.Root.Leaves.Select((field, index) => ColumnStorage.Like(
            _models.GetValueOrDefault(field.Route), field.Leaf!, options) with
        {
            HasBloomFilter = BloomFilter.Suits(field.Leaf!) && (filtered.Contains(index) || _filtered.Contains(field.Route)),
            Categories = _categories.Of(field) ?? [],
        });
        var rowBytes = (double)_total.Bytes / Math.Max(1, _total.Rows);
        return new OutputLayout(head, schema, [.. columns])
        {
            FixedGroups = options.RowGroupSize is { } size ? (size, (long)(Math.Min(size, _total.Rows) * rowBytes)) : null,
        };
    }

    // Spark and DuckDB would have matched such columns, and cannot tell them apart in the output.
    private void WarnOfNamesakes()
    {
        foreach (var group in options.UnionByName ? _root?.Tree ?? [] : [])
        {
            foreach (var namesakes in group.Children.GroupBy(field => field.Path, StringComparer.OrdinalIgnoreCase))
            {
                if (namesakes.First() is var one && namesakes.FirstOrDefault(field => field.File != one.File) is { } other)
                {
                    Warnings.Add($"{other.File}: column {Excerpt.Of(other.Path)} differs from {Excerpt.Of(one.Path)} of {one.File} only in "
                        + "case, and the output has both; rename one if they are the same column");
                }
            }
        }
    }

    // A unit that only some files give is put on the rows of all. Keys that start with _ are their writer's own.
    private void WarnOfUnsharedMetadata()
    {
        foreach (var field in _tables.Count > 1 ? _root!.Children : [])
        {
            foreach (var key in field.Arrow?.Metadata.Keys.Where(key => SchemaMerge.IsUsersKey(key) && key is not ['_', ..]) ?? [])
            {
                bool? Has(InputTable table) =>
                    table.Columns.GetValueOrDefault(field.Route) is { } own ? own.Arrow?.Metadata.ContainsKey(key) == true : null;
                if (_tables.Find(table => Has(table) == false) is { } without && _tables.Find(table => Has(table) == true) is { } holder)
                {
                    Warnings.Add($"{without.Path}: column {Excerpt.Of(field.Path)} lacks the Arrow metadata "
                        + $"{Excerpt.Of(FileMetadata.ToText(key))} of {holder.Path}, which the output puts on all rows; "
                        + "write the files alike, or sort them separately");
                }
            }
        }
    }

    private InputTable TableOf(SourceFile file)
    {
        var metadata = new FileMetadata(file.Footer.Head[FileField.KeyValues]);
        var general = metadata.With(new Dictionary<string, string?>
        {
            [PandasMetadata.Key] = PandasMetadata.ForFile(metadata, rows: 0),
            [GeoMetadata.Key] = GeoMetadata.WithoutSummaries(metadata),
        });
        var key = (XxHash128.HashToUInt128(file.Footer.Head.With((FileField.KeyValues, general)).Bytes.Span), file.HasRows);
        if (!_known.TryGetValue(key, out var table))
        {
            _tables.Add(table = _known[key] = new InputTable(file, metadata));
            _root = _root is null ? table.Root : _merge.MergeRoots(_root, table.Root);
        }
        else if (metadata[GeoMetadata.Key] != table.Metadata[GeoMetadata.Key])
        {
            _tables.Add(table with { Path = file.Path, Geo = metadata.Json(GeoMetadata.Key) });
        }

        return table;
    }

    private void AddStorage(SourceFile file)
    {
        var leaves = file.Schema.Root.Leaves.ToList();
        var largest = file.Footer.RowGroups.OrderByDescending(group => group[GroupField.Rows].Number).FirstOrDefault();
        foreach (var (field, chunk) in leaves.Zip(largest[GroupField.Chunks].Items))
        {
            _models.TryAdd(field.Route, chunk[ChunkField.Column]);
        }

        _filtered.UnionWith(file.LeavesWithBloomFilter.Select(index => leaves[index].Route));
    }

    private Thrift MergedHead(Field root, HiveColumn[] added)
    {
        root = added.Length > 0 ? AddedColumns.AppendTo(root, added) : root;
        Dictionary<string, string?> changes = [];
        var hasArrow = root.Children.Any(field => field.Arrow is not null);
        foreach (var key in _tables.SelectMany(table => table.Metadata.Keys).Distinct().Where(key => !hasArrow || key != ArrowSchema.Key))
        {
            changes[key] = key switch
            {
                PandasMetadata.Key => PandasMetadata.Merge(_tables, root, _categories, Warnings),
                GeoMetadata.Key => GeoMetadata.Merge(_tables, root, Warnings),
                _ => null,
            } ?? OtherMetadata.Merge(key, _tables, Warnings);
        }

        if (added.Length > 0)
        {
            AddedColumns.Describe(added, changes, Warnings);
        }

        // Writing a schema anew changes its bytes, so that is done only if it says something else.
        static string Spelled(Field root) => new ArrowSchema(ArrowMapping.Fields(root), new Dictionary<string, string>()).ToBase64();
        var first = _tables[0];
        var isNew = hasArrow && (first.Root.Children.All(field => field.Arrow is null) || Spelled(root) != Spelled(first.Root));
        return _first!.Footer.Head.With(
            (FileField.Schema, Thrift.List([.. root.Tree.Select(field => field.Element)])),
            (FileField.KeyValues, first.Metadata.With(changes, isNew ? ArrowMapping.Fields(root) : null)),
            (FileField.ColumnOrders, default));
    }
}
