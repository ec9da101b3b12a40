using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>
/// Finds how an input quotes its cells. Where its head leaves a doubt, RFC 4180 holds and <see cref="CsvRowCheck"/> warns.
/// </summary>
internal static class QuoteSniffer
{
    private const int SampledBytes = 256 << 10;

    /// <summary>The layout with the quoting that fits best.</summary>
    /// <param name="input">The input.</param>
    /// <param name="doubled">Its layout with <see cref="CsvQuote.Double"/>.</param>
    /// <param name="isProven">Whether the head has cells that only a writer who quotes would have written.</param>
    public static CsvLayout Sniff(IInputHead input, CsvLayout doubled, out bool isProven)
    {
        var head = input.Peek(doubled.DataStart + SampledBytes)[doubled.DataStart..];
        var hasBackslash = head.Contains((byte)'\\');
        isProven = doubled.HasQuotedNames;
        if (!hasBackslash && (isProven || !head.Contains((byte)'"')))
        {
            return doubled;
        }

        var usual = Survey(input, doubled, untilProven: !hasBackslash);
        isProven |= usual.Proofs > 0;
        if (hasBackslash && usual.Faults > 0 && doubled.With(input, CsvQuote.Backslash) is var escaping
            && Survey(input, escaping) is { Misquoted: 0, BareQuotes: 0 } escaped && escaped.Faults < usual.Faults)
        {
            return escaping;
        }

        // Tabs are seldom data, so their files seldom quote. A writer who leaves a quote in a bare cell does not quote either.
        var mayBePlain = !isProven && usual.Misquoted + usual.Uneven > 0 && (doubled.Scanner.Delimiter == '\t' || usual.BareQuotes > 0);
        return mayBePlain && doubled.With(input, CsvQuote.None) is var plain && Survey(input, plain).Uneven == 0 ? plain : doubled;
    }

    private static Signs Survey(IInputHead input, CsvLayout layout, bool untilProven = false)
    {
        var (scanner, check, signs) = (layout.Scanner, layout.RowCheck(), new Signs());
        var (reader, scratch) = (new CsvHeadReader(input, scanner, layout.DataStart), new Scratch());
        while (reader.Row.Next < layout.DataStart + SampledBytes && !(untilProven && signs.Proofs > 0))
        {
            if (!reader.MoveNext())
            {
                signs.Misquoted += reader.Row.BrokenQuote >= 0 ? 1 : 0;
                break;
            }

            if (!reader.Record.ContainsAny((byte)'"', (byte)(scanner.Quote == CsvQuote.None ? '"' : '\\')))
            {
                continue;
            }

            var row = reader.Row;
            var swallows = row.IsMultiline && check.IsRowsWithoutQuoting(reader.Record);
            signs.Uneven += check.IsEven(row) ? 0 : 1;
            signs.Misquoted += swallows ? 1 : 0;
            for (var i = 0; i < row.Cells && !swallows && scanner.Quote != CsvQuote.None; i++)
            {
                var cell = scanner.Encoding.ToUtf8(reader.Raw(i), scratch).Trim((byte)' ');
                if (row.StrayQuotes == 0)
                {
                    var needsQuotes = cell is [(byte)'"', .. var inside, _]
                        && inside.ContainsAny((byte)'"', (byte)'\n', (byte)scanner.Delimiter);
                    signs.Proofs += needsQuotes && check.IsEven(row) ? 1 : 0;
                }
                else if (cell.StartsWith((byte)'"'))
                {
                    signs.Misquoted += scanner.Scan(reader.Raw(i), 0, default).StrayQuotes > 0 ? 1 : 0;
                }
                else
                {
                    signs.BareQuotes += cell.Contains((byte)'"') ? 1 : 0;
                }
            }
        }

        return signs;
    }

    // What one way of quoting makes of the rows that have a quote or a backslash.
    private sealed class Signs
    {
        // Quoted cells that need their quotes.
        public int Proofs { get; set; }

        // Quotes that never close, close inside a cell, or swallow rows.
        public int Misquoted { get; set; }

        public int BareQuotes { get; set; }

        public int Uneven { get; set; }

        public int Faults => Misquoted + BareQuotes + Uneven;
    }
}
