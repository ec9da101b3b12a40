using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>Finds a table below more comments or notes than <see cref="CsvLayout"/> samples, as far down as a header may reach.</summary>
internal static class CsvPreamble
{
    // The last comments stay in the sample, since one of them may be the header.
    private const int KeptComments = 3;

    // The rows below a header that must be as wide as it is.
    private const int ConfirmingRows = 10;

    /// <summary>Where the last few of the lines at the top that start with # begin; null if there are few, or nothing else.</summary>
    /// <param name="input">The input.</param>
    /// <param name="encoding">Its encoding.</param>
    /// <param name="start">Where its first line starts.</param>
    /// <param name="mayBeRows">Whether those lines all start as data may, like <c>#12</c> and <c>#ff0000</c>.</param>
    public static int? AfterComments(IInputHead input, TextEncoding encoding, int start, out bool mayBeRows)
    {
        var reader = new CsvHeadReader(input, new CsvScanner(encoding, CsvScanner.NoDelimiter, quote: CsvQuote.None), start);
        var starts = new List<int>();
        mayBeRows = true;
        while (reader.MoveNext())
        {
            if (reader.Value(0) is [(byte)'#', .. var rest])
            {
                starts.Add(reader.Start);
                mayBeRows &= rest is not ([] or [(byte)'#' or (byte)' ', ..]);
            }
            else if (!Blanks.Trim(reader.Value(0)).IsEmpty)
            {
                return starts.Count > KeptComments ? starts[^KeptComments] : null;
            }
        }

        // A table with no rows ends with its header.
        return !mayBeRows && starts.Count > KeptComments ? starts[^KeptComments] : null;
    }

    /// <summary>
    /// Where the first row starts that passes for a header, heads rows of its width, and has an empty row or mostly notes above it.
    /// </summary>
    /// <param name="input">The input.</param>
    /// <param name="scanner">The dialect to try.</param>
    /// <param name="start">Where its first line starts.</param>
    /// <param name="isHeader">Judges a row by its cells and those of the row below.</param>
    public static int? AfterNotes(IInputHead input, CsvScanner scanner, int start, Func<string[], string[], bool> isHeader)
    {
        // Notes are prose, whose quotes need not pair up.
        var reader = new CsvHeadReader(input, scanner.With(CsvQuote.None), start);
        var (rowsOfWidth, above, followsGap) = (new Dictionary<int, int>(), 0, false);
        while (reader.MoveNext())
        {
            var width = reader.Row.Cells;
            var alike = rowsOfWidth.GetValueOrDefault(width);
            if (width > 1 && (followsGap || 2 * alike < above) && HeadsTable(input, scanner, reader.Start, isHeader))
            {
                return reader.Start;
            }

            // A spreadsheet pads its notes with delimiters.
            var isNote = width > 1 && reader.Raw(1).IsEmpty && reader.Raw(width - 1).IsEmpty;
            rowsOfWidth[width] = alike + (isNote ? 0 : 1);
            followsGap = reader.Raw(0).IsEmpty && (width <= 1 || isNote);
            above += reader.Row.TextEnd > reader.Start ? 1 : 0;
        }

        return null;
    }

    private static bool HeadsTable(IInputHead input, CsvScanner scanner, int start, Func<string[], string[], bool> isHeader)
    {
        var reader = new CsvHeadReader(input, scanner, start, countsLines: false);
        if (!reader.MoveNext())
        {
            return false;
        }

        var names = reader.Texts();
        if (!isHeader(names, reader.MoveNext() ? reader.Texts() : []))
        {
            return false;
        }

        var (even, rows) = (0, 0);
        for (reader = new CsvHeadReader(input, scanner, start, countsLines: false); rows <= ConfirmingRows && reader.MoveNext();)
        {
            (even, rows) = (even + (reader.Row.Cells == names.Length ? 1 : 0), rows + (reader.Row.TextEnd > reader.Start ? 1 : 0));
        }

        return names.Length > 1 && 4 * even >= 3 * rows;
    }
}
