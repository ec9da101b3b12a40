using HistoSort.Records.Columns;
using HistoSort.Records.Hive;

namespace HistoSort.Records.Csv;

/// <summary>Settles all that the user left open about a CSV file, from the head of the first input alone.</summary>
internal static class CsvResolver
{
    // Enough values of the other columns to show a file's decimal mark or date order.
    private const int NeighbouringValues = 5000;

    // Where no row shows the width, this bounds the memory that a mistyped number can ask for.
    private const int MaxUnseenColumn = 1 << 20;

    public static RecordFormat Resolve(IInputHead input, TableFormat format, bool unique)
    {
        var (delimiter, quote, hasHeader) = format is CsvFormat csv ? (csv.Delimiter, csv.Quote, csv.HasHeader) : (null, null, true);
        if (quote is { } style && !Enum.IsDefined(style))
        {
            throw new SortException("--quote takes double, none or backslash");
        }

        if (delimiter is { } given && !CsvSniffer.CanDelimit(given))
        {
            throw new SortException("--delimiter takes one ASCII character that is not a quote or a line end");
        }

        TableContent.RefuseBinary(input);
        var encoding = TextEncoding.Detect(input, format.Encoding, out var mark);
        var wanted = format.By.Select(column => column.Name).ToList();
        var layout = CsvSniffer.Sniff(input, encoding, mark, delimiter, quote ?? CsvQuote.Double, hasHeader ? wanted : null, out var rival);
        var hive = HiveKeys.Of(
            input, format, format.By, name => layout.MaxWidth == 0 || ColumnLookup.Matches(layout.Names, name).Count > 0);
        if (hive.Added.Length > 0 && delimiter is null && !layout.HasColumns)
        {
            // A table of one column shows no delimiter, and now needs one.
            delimiter = input.Extension is ".tsv" or ".tab" ? '\t' : ',';
            layout = CsvSniffer.Sniff(input, encoding, mark, delimiter, quote ?? CsvQuote.Double, hasHeader ? wanted : null, out rival);
        }

        var isQuotingProven = false;
        layout = quote is null ? QuoteSniffer.Sniff(input, layout, out isQuotingProven) : layout;
        var scanner = layout.Scanner;
        if (hasHeader && layout.UnreadLine is { } line)
        {
            throw new SortException(
                $"{input.Shown()}: line {line}: "
                + $"the header has a quote that never closes (see --quote), or is longer than {GrowingHead.MaxBytes >> 20} MiB");
        }

        var by = hive.By.Select(key => ColumnSyntax.OrNamedIp(key, name => ColumnLookup.Matches(layout.Names, name).Count > 0)).ToList();
        var own = hasHeader && !layout.HasRowNames ? layout.Names.Count : layout.Width;
        var cells = by.ConvertAll(column =>
            AddedIndex(column, hive, layout, own) is >= 0 and var index ? own + index
            : CellOf(column.Name, layout, hasHeader, input.Shown()) is var cell && cell < own ? cell
            : cell + hive.Added.Length);
        if (hive.Added.Length > 0 && layout.Width > own)
        {
            throw new SortException(
                $"{input.Shown()}: its rows have more cells than its header has names, so the partition columns have no place; "
                + "name them all, or give -o a folder");
        }

        if (rival is { } other)
        {
            throw new SortException(
                $"{input.Shown()}: the delimiter may be {CsvSniffer.Describe(scanner.Delimiter)} or {CsvSniffer.Describe(other)}; "
                + "pass --delimiter");
        }

        if (layout.NamesFound == 0 && layout.HeaderLooksLikeData)
        {
            throw new SortException(
                $"{input.Shown()}: line {layout.HeaderLine} looks like data; "
                + "pass --no-header, or give --by a name from it if it is the header");
        }

        var inference = new TypeInference(input.Shown(), format.CheckedMark(), format.Dates())
        {
            CustomaryMark = scanner.Delimiter switch { ',' => '.', ';' => ',', _ => null },
            Neighbours = Values(input, layout, null).Take(NeighbouringValues),
            IsUnique = unique,
        };
        IEnumerable<SampledValue> ValuesOf(int cell) => hive.Added.ElementAtOrDefault(cell - own)?.Samples
            ?? Values(input, layout, cell < own ? cell : cell - hive.Added.Length);
        var keys = by.Select((column, i) => new CsvKey(cells[i], inference.Settle(column, ValuesOf(cells[i])))).ToArray();
        var lineEnd = layout.LineEnd ?? encoding.Encode("\n");
        var top = input.Peek(layout.DataStart);
        var isOpen = top.Length > mark && encoding.At(top, top.Length - encoding.Unit) is not ('\r' or '\n');
        var header = new CsvHeader([.. top, .. isOpen ? lineEnd : []], hasHeader ? layout.Names : null, delimiter is not null);
        var check = layout.RowCheck() with { IsQuoteGuessed = quote is null, IsQuotingProven = isQuotingProven };
        check = check with { Usual = check.Usual + hive.Added.Length, Widest = check.Widest + hive.Added.Length };
        var added = hive.Added.Length > 0 ? new CsvAddedCells(hive.Added, own, header) : null;
        var boundaries = new CsvBoundaries(scanner, layout.Width, layout.HasMultilineCells);
        return new CsvRecords(check, boundaries, keys, added?.Header(scanner) ?? header, lineEnd)
        {
            Added = added,
            Notes = Notes(input.Shown(), layout, keys, inference.Warnings),
        };
    }

    private static HeadNotes Notes(string file, CsvLayout layout, CsvKey[] keys, List<string> warnings)
    {
        // R quotes its names. Without that sign, it may be the last column that has no name.
        if (layout is { HasRowNames: true, HasQuotedNames: false, NamesFound: > 0 })
        {
            warnings.Add(
                $"{file}: line {layout.HeaderLine}: the header is one name short, so the first column was taken for row names; "
                + "give --by the columns' numbers to be sure");
        }

        return new HeadNotes(warnings, Array.ConvertAll(keys, key =>
            $"{file}: no row has column {Excerpt.Of(key.Encoder.Column.Name)}, which would be cell {key.Cell + 1}; "
            + $"check --by and --delimiter"));
    }

    private static int AddedIndex(SortColumn key, HiveKeys hive, CsvLayout layout, int own) =>
        ColumnLookup.Matches(layout.Names, key.Name).Count > 0 ? -1
        : ColumnLookup.Number(key.Name) - own - 1 is { } index && index < hive.Added.Length ? index
        : hive.IndexOf(key);

    private static int CellOf(string wanted, CsvLayout layout, bool hasHeader, string file)
    {
        // An empty file has no column to miss.
        if (layout.MaxWidth == 0)
        {
            return hasHeader ? 0 : Math.Min(ColumnLookup.Number(wanted) ?? 1, MaxUnseenColumn) - 1;
        }

        // Rows may be wider than the header.
        if (ColumnLookup.Number(wanted) is { } number && number <= layout.MaxWidth && ColumnLookup.Matches(layout.Names, wanted).Count == 0)
        {
            return number - 1;
        }

        return hasHeader
            ? ColumnLookup.Find(layout.Names, wanted, file) + (layout.HasRowNames ? 1 : 0)
            : throw new SortException(
                $"{file}: no column {Excerpt.Of(wanted)}; with --no-header the columns are the numbers from 1 to {layout.MaxWidth}");
    }

    // The values of one column, or of all, that are not empty.
    private static IEnumerable<SampledValue> Values(IInputHead input, CsvLayout layout, int? column)
    {
        var reader = new CsvHeadReader(input, layout.Scanner, layout.DataStart);
        while (reader.MoveNext())
        {
            for (var cell = column ?? 0; cell < (column + 1 ?? reader.Row.Cells); cell++)
            {
                if (SampledValue.Of(reader.Value(cell), reader.Line) is { Text.Length: > 0 } value)
                {
                    yield return value;
                }
            }
        }
    }
}
