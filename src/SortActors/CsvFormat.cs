using HistoSort.Records;
using HistoSort.Records.Csv;

namespace HistoSort;

/// <summary>CSV or TSV. The output keeps the input's encoding, quoting and line ends, with the header on top of every part.</summary>
/// <param name="by">The keys, each a column's name or its number from 1.</param>
public sealed class CsvFormat(IReadOnlyList<SortColumn> by) : TableFormat(by)
{
    /// <summary>The ASCII character between cells. By default a comma, semicolon, tab or pipe is detected.</summary>
    public char? Delimiter { get; init; }

    /// <summary>Whether a row of column names stands above the data, as it does by default.</summary>
    public bool HasHeader { get; init; } = true;

    /// <summary>How cells are quoted. By default it is detected, and rows that put the choice in doubt draw a warning.</summary>
    public CsvQuote? Quote { get; init; }

    internal override RecordFormat Resolve(IInputHead first, bool unique) => CsvResolver.Resolve(first, this, unique);
}
