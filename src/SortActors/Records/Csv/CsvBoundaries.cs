namespace HistoSort.Records.Csv;

/// <summary>Finds where rows start, although a line end may lie inside quotes.</summary>
/// <param name="scanner">The file's dialect.</param>
/// <param name="width">The usual number of cells in a row.</param>
/// <param name="hasMultilineCells">The file's head has a line end inside quotes.</param>
internal sealed class CsvBoundaries(CsvScanner scanner, int width, bool hasMultilineCells)
{
    // How far past the point where they part the two readings of a window are compared.
    private const int ComparedBytes = 2048;

    // Ragged rows are common and misplaced quotes are not, so one of those outweighs any number of these.
    private const long QuoteFault = 1 << 20;

    private readonly int _unit = scanner.Encoding.Unit;

    public int Width => width;

    public bool HasMultilineCells => hasMultilineCells;

    /// <inheritdoc cref="RecordFormat.LastBoundary"/>
    public int Last(ReadOnlySpan<byte> data)
    {
        var start = 0;
        while (true)
        {
            // Every line end before the next quote is real, so only rows with quotes need a scan.
            var quote = scanner.IndexOfQuoting(data[start..]);
            start += AfterLastLineEnd(quote < 0 ? WithoutLastCr(data[start..]) : data.Slice(start, quote));
            if (quote < 0 || scanner.Scan(data, start, default) is var row && !scanner.IsWhole(data, row))
            {
                return start;
            }

            start = row.Next;
        }
    }

    /// <inheritdoc cref="RecordFormat.GuessBoundary"/>
    public int Guess(ReadOnlySpan<byte> window, long distance)
    {
        var skipped = (int)Math.Min(distance % _unit, window.Length);
        window = WithoutLastCr(window[skipped..]);
        var lineEnd = FirstOrAll(window[..FirstOrAll(window, '\n')], '\r');
        if (lineEnd == window.Length)
        {
            return -1;
        }

        // The first line end is either outside quotes or inside them. The reading with fewer oddities wins.
        var outside = scanner.AfterLineEnd(window, lineEnd);
        var closed = scanner.AfterClosingQuote(window, outside);
        if (closed < 0)
        {
            return !hasMultilineCells || HasUsualRows(window, outside) ? skipped + outside : -1;
        }

        var rest = scanner.Scan(window, closed, default);
        var horizon = closed + ComparedBytes;
        var ifInside = (QuoteFault * (rest.StrayQuotes + (scanner.EndsCell(window, closed) ? 0 : 1)))
            + Oddities(window, rest.Next, horizon);
        return Oddities(window, outside, horizon) <= ifInside ? skipped + outside
            : scanner.IsWhole(window, rest) ? skipped + rest.Next : -1;
    }

    private long Oddities(ReadOnlySpan<byte> window, int start, int horizon)
    {
        long oddities = 0;
        for (CsvRow row; start < Math.Min(horizon, window.Length); start = row.Next)
        {
            // The window's end cuts the last row short, but a quote that it leaves open still counts a little.
            row = scanner.Scan(window, start, default);
            oddities += (QuoteFault * row.StrayQuotes)
                + ((scanner.IsWhole(window, row) ? row.Cells != width : row.BrokenQuote >= 0) ? 1 : 0);
        }

        return oddities;
    }

    // Tells rows from the lines of a cell that is longer than the window.
    private bool HasUsualRows(ReadOnlySpan<byte> window, int start)
    {
        var (usual, rows) = (0, 0);
        for (var horizon = Math.Min(start + ComparedBytes, window.Length); start < horizon;)
        {
            var row = scanner.Scan(window, start, default);
            (usual, rows, start) = (usual + (row.Cells == width ? 1 : 0), rows + (row.TextEnd > start ? 1 : 0), row.Next);
        }

        return usual > 0 && 2 * usual >= rows;
    }

    private int FirstOrAll(ReadOnlySpan<byte> data, char ascii) =>
        scanner.Encoding.IndexOf(data, ascii) is >= 0 and var at ? at : data.Length;

    private int AfterLastLineEnd(ReadOnlySpan<byte> data)
    {
        var after = scanner.Encoding.LastIndexOf(data, '\n') is >= 0 and var lf ? lf + _unit : 0;
        return scanner.Encoding.LastIndexOf(data[after..], '\r') is >= 0 and var cr ? after + cr + _unit : after;
    }

    // Its LF may follow in the next buffer.
    private ReadOnlySpan<byte> WithoutLastCr(ReadOnlySpan<byte> data)
    {
        var whole = data.Length & -_unit;
        return data[..(scanner.Encoding.At(data, whole - _unit) == '\r' ? whole - _unit : whole)];
    }
}
