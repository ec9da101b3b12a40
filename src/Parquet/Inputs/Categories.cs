using HistoSort.Parquet.Arrow;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Pages;
using HistoSort.Parquet.Reading;
using HistoSort.Records.Columns;

namespace HistoSort.Parquet.Inputs;

/// <summary>
/// The categories of the categorical columns. Arrow and pandas keep them, in their order and with those that no row uses, in
/// no other place than the column's dictionary pages.
/// </summary>
internal sealed class Categories
{
    // Every row group repeats the categories, which is worth any size only if their order means something.
    private const int MaxUnorderedBytes = 1 << 20;

    private readonly Dictionary<string, Column> _columns = [];

    /// <summary>The output's categories, with one character for each byte; null if the column has no list to keep.</summary>
    public IReadOnlyList<string>? Of(Field field) =>
        _columns.GetValueOrDefault(field.Route) is { IsLarge: false, WithoutOrder: null, Values: [_, ..] values } ? values : null;

    public bool LostOrder(Field field) => _columns.GetValueOrDefault(field.Route)?.WithoutOrder is not null;

    public void Add(SourceFile file, InputTable table)
    {
        foreach (var (index, field) in table.Root.Leaves.Index().Where(leaf => table.IsCategorical(leaf.Item)))
        {
            // Polars lists an enum's values in the field's metadata, and does not go by the dictionary.
            var isOrdered = field.Traits.ContainsKey(InputTable.CategoriesTrait)
                && field.Arrow?.Metadata.Keys.Any(key => key.StartsWith("_PL_ENUM", StringComparison.Ordinal)) != true;
            var column = _columns.GetValueOrDefault(field.Route) ?? (_columns[field.Route] = new Column());
            if (column.IsLarge)
            {
                continue;
            }

            var values = DictionaryPage.ReadAll(file, index, isOrdered ? long.MaxValue : MaxUnorderedBytes, out var isComplete);
            if (!isOrdered)
            {
                column.Values = [.. column.Values.Union(values ?? [])];
                column.IsLarge = values is null || column.Values.Sum(value => (long)value.Length) > MaxUnorderedBytes;
            }
            else if (!isComplete)
            {
                column.WithoutOrder ??= file.Path;
            }
            else
            {
                column.Ordered.TryAdd(string.Join('\0', values!), (file.Path, values!));
            }
        }
    }

    /// <summary>Settles the lists once all inputs are added, and returns the schema with Arrow fields that fit them.</summary>
    public Field Settle(Field root, bool isOneFile, List<string> warnings) => root.Map(field =>
    {
        if (_columns.GetValueOrDefault(field.Route) is not { } column)
        {
            return field;
        }

        if (column.Ordered.Count > 0)
        {
            column.Values = CommonOrder(field, column.Ordered.Values);
        }

        if (column.WithoutOrder is { } file)
        {
            warnings.Add(
                $"{file}: the order of the categories of column '{field.Path}' is not stored, so they are unordered in the output; "
                + "to keep it, write the file with dictionary encoding");
        }

        if (field.Arrow?.Dictionary is not { } dictionary)
        {
            return field;
        }

        // Together the inputs may have more categories than the first one's codes can count.
        var overflows = !isOneFile && dictionary.Index.Numbers[0] is < 32 and var bits
            && (column.IsLarge || column.Values.Count >= 1 << ((int)bits - 1));
        dictionary = dictionary with
        {
            Index = overflows ? ArrowType.Of(ArrowKind.Int, 32, 1) : dictionary.Index,
            Ordered = dictionary.Ordered && column.WithoutOrder is null,
        };
        return field with { Arrow = field.Arrow with { Dictionary = dictionary } };
    });

    // A file may lack some categories, but one file must have them all, or their order would be a guess.
    private static List<string> CommonOrder(Field field, IReadOnlyCollection<(string File, List<string> Values)> lists)
    {
        static string Show(List<string> values) =>
            string.Join(" < ", values.Take(6).Select(value => Excerpt.Of(FileMetadata.ToText(value)))) + (values.Count > 6 ? " < ..." : "");

        var fullest = lists.MaxBy(list => list.Values.Count);
        foreach (var (file, values) in lists)
        {
            if (!fullest.Values.Intersect(values).SequenceEqual(values))
            {
                throw new SortException(
                    $"{file}: column '{field.Path}' differs from that of {fullest.File} in the order of its categories, which is "
                    + $"{Show(values)} here and {Show(fullest.Values)} there; write the files alike, or sort them separately");
            }
        }

        return fullest.Values;
    }

    private sealed class Column
    {
        public List<string> Values { get; set; } = [];

        public bool IsLarge { get; set; }

        /// <summary>Each different list of an ordered column, with the first file that has it.</summary>
        public Dictionary<string, (string File, List<string> Values)> Ordered { get; } = [];

        /// <summary>A file that calls the column ordered but has no dictionary for it.</summary>
        public string? WithoutOrder { get; set; }
    }
}
