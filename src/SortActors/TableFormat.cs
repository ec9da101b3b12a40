using System.Text;
using HistoSort.Records;
using HistoSort.Records.Columns;
using HistoSort.Records.Csv;
using HistoSort.Records.JsonLines;

namespace HistoSort;

/// <summary>
/// A text table sorted stably by typed columns, with its rows untouched. It is read as a <see cref="CsvFormat"/> or a
/// <see cref="JsonLinesFormat"/>, as the first input's extension or content shows.
/// </summary>
public class TableFormat : FileFormat
{
    /// <summary>Sorts by these keys, the first of them first.</summary>
#pragma warning disable RS0022 // The base class has no protected member that this could expose.
    public TableFormat(IReadOnlyList<SortColumn> by) => By = ColumnSyntax.Checked(by);
#pragma warning restore RS0022

    /// <summary>The keys.</summary>
    public IReadOnlyList<SortColumn> By { get; }

    /// <summary>
    /// The encoding of inputs with no byte-order mark: UTF-8, UTF-16 or a single-byte code page. By default it is detected.
    /// </summary>
    public Encoding? Encoding { get; init; }

    /// <summary>
    /// How dates are written: <c>dmy</c>, <c>mdy</c>, <c>ymd</c>, or a pattern such as <c>%d/%m/%Y</c> or <c>dd/MM/yyyy</c>.
    /// By default it is inferred.
    /// </summary>
    public string? DateFormat { get; init; }

    /// <summary>The decimal mark, a point or a comma. By default it is inferred.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>
    /// Orders the rows along a curve over the exact quantiles of 2 to 8 keys, and not by one key after another. The input is read twice.
    /// </summary>
    public Curve? Curve { get; init; }

    internal override (Curve Curve, int Columns)? CurveThrough => Curve is { } curve ? (curve, By.Count) : null;

    internal override RecordFormat Resolve(IInputHead first, bool unique)
    {
        var isJson = first.Extension switch
        {
            ".csv" or ".tsv" or ".tab" or ".psv" => false,
            ".jsonl" or ".ndjson" or ".json" => true,
            _ => TableContent.LooksLikeJson(first, Encoding),
        };
        return isJson ? JsonResolver.Resolve(first, this, unique) : CsvResolver.Resolve(first, this, unique);
    }

    internal DatePattern? Dates() => DateFormat is null ? null : DatePattern.Of(DateFormat);

    internal char? CheckedMark() =>
        DecimalMark is null or '.' or ',' ? DecimalMark : throw new SortException("--decimal takes a point or a comma");
}
