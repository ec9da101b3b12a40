using HistoSort.Records;
using HistoSort.Records.Columns;

namespace HistoSort.Parquet;

/// <summary>
/// Parquet files, or folders of them, sorted by columns. The output has the first input's schema, metadata and codecs,
/// and every value as it was.
/// </summary>
/// <param name="by">The keys: columns outside lists and maps. A field of a struct is named by its dotted path.</param>
public sealed class ParquetFormat(IReadOnlyList<SortColumn> by) : FileFormat, IFolderFormat
{
    private readonly SortColumn[] _by = ColumnSyntax.Checked(by);

    IReadOnlyList<string> IFolderFormat.Expand(IReadOnlyList<string> paths) => ParquetPaths.Expand(paths);

    internal override RecordFormat Resolve(IInputHead first, bool unique) => RowFormat.Like(first.Name, _by);
}
