using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>Looks at the rows that are out of the ordinary, anywhere in a file, for signs that its dialect was guessed wrong.</summary>
/// <param name="Scanner">The dialect.</param>
/// <param name="Usual">The cells of an ordinary row.</param>
/// <param name="Widest">The most cells that a row should have.</param>
/// <param name="DigitColumns">A bit for each of the first columns whose values all start with a digit.</param>
internal sealed record CsvRowCheck(CsvScanner Scanner, int Usual, int Widest, ulong DigitColumns)
{
    private readonly CsvScanner _plain = Scanner.With(CsvQuote.None), _escaping = Scanner.With(CsvQuote.Backslash);

    /// <summary>A header says how wide the rows are. Without one, ragged rows are no sign of anything.</summary>
    public bool HasHeader { get; init; }

    /// <summary>The user did not say how cells are quoted.</summary>
    public bool IsQuoteGuessed { get; init; }

    /// <summary>The head has cells that only a writer who quotes would have written.</summary>
    public bool IsQuotingProven { get; init; }

    public static CsvRowCheck Read(BinaryReader reader, CsvScanner scanner) =>
        new(scanner, reader.ReadInt32(), reader.ReadInt32(), reader.ReadUInt64())
        {
            HasHeader = reader.ReadBoolean(),
            IsQuoteGuessed = reader.ReadBoolean(),
            IsQuotingProven = reader.ReadBoolean(),
        };

    /// <summary>The warnings that a whole job's findings call for.</summary>
    public static IEnumerable<string> Doubts(Findings findings)
    {
        (Finding Sign, string Text)[] signs =
        [
            (Finding.PlainQuotes,
                "a quote was read as opening a cell, and may be an ordinary character; pass --quote none if it is, or --quote double"),
            (Finding.BackslashEscapes,
                "a backslash seems to escape a quote or a delimiter; pass --quote backslash if it does, or --quote double"),
            (Finding.DoubledQuotes, "the row does not fit the quoting that the first rows show; pass --quote double, none or backslash"),
            (Finding.OtherDelimiter, "the row seems to have another delimiter than the first rows; save all with one, or pass --delimiter"),
            (Finding.WideRow,
                "the row has more cells than the header has names, so the wrong cell may be its key; "
                + "quote cells that hold the delimiter, name every column, or check --delimiter and --quote"),
        ];
        foreach (var (sign, text) in signs)
        {
            // Among many cells of several lines, a few look like rows by chance.
            var count = findings.Count(sign);
            if (count > 0 && (sign != Finding.PlainQuotes || count >= findings.Count(Finding.MultilineCell)))
            {
                yield return $"{findings.Place(sign)}{(count > 1 ? $" and {count - 1} more" : "")}: {text}";
            }
        }
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Usual);
        writer.Write(Widest);
        writer.Write(DigitColumns);
        writer.Write(HasHeader);
        writer.Write(IsQuoteGuessed);
        writer.Write(IsQuotingProven);
    }

    public bool IsEven(in CsvRow row) => row.Cells >= Usual && row.Cells <= Widest;

    /// <summary>What a row is a sign of, if anything.</summary>
    /// <param name="record">The row with its line end.</param>
    /// <param name="row">What the scan found in it.</param>
    /// <param name="keys">The job's keys. A doubt that could not change them is none.</param>
    public Finding? Examine(ReadOnlySpan<byte> record, in CsvRow row, CsvKey[] keys)
    {
        var encoding = Scanner.Encoding;
        if (encoding.At(record, 0) is '\r' or '\n')
        {
            return Finding.BlankRow;
        }

        if (IsQuoteGuessed && _escaping.IndexOfQuoting(record) >= 0 && QuoteSign(record, row, keys) is { } sign)
        {
            return sign;
        }

        if (HasHeader && row.Cells > Widest)
        {
            // Empty cells at the end move nothing into the first column.
            return Array.TrueForAll(keys, key => key.Cell == 0) && Cell(Scanner, record, Widest).IsEmpty && row.Cells == Widest + 1
                ? null
                : Finding.WideRow;
        }

        for (var i = 0; i < CsvSniffer.Delimiters.Length && row.Cells == 1 && Usual > 1; i++)
        {
            if (CsvSniffer.Delimiters[i] != Scanner.Delimiter && encoding.Count(record, CsvSniffer.Delimiters[i]) == Usual - 1)
            {
                return Finding.OtherDelimiter;
            }
        }

        return null;
    }

    /// <summary>Whether each line of a record would be an ordinary row if quotes were ordinary characters.</summary>
    public bool IsRowsWithoutQuoting(ReadOnlySpan<byte> record)
    {
        Span<int> ends = stackalloc int[Math.Min(Widest, 64)];
        var encoding = Scanner.Encoding;
        CsvRow line;
        for (var start = 0; start < record.Length; start = line.Next)
        {
            line = _plain.Scan(record, start, ends);
            if (line.TextEnd > start && !IsEven(line))
            {
                return false;
            }

            for (int i = 0, from = start; i < Math.Min(line.Cells, ends.Length); from = ends[i++] + encoding.Unit)
            {
                if (((DigitColumns >> i) & 1) != 0 && !CsvLayout.MayBeNumeric(encoding.ToUtf8(record[from..ends[i]], new Scratch())))
                {
                    return false;
                }
            }
        }

        return true;
    }

    private static ReadOnlySpan<byte> Cell(CsvScanner scanner, ReadOnlySpan<byte> record, int cell)
    {
        var ends = new int[cell + 1];
        return scanner.Scan(record, 0, ends).Cells <= cell
            ? default
            : scanner.Value(record[(cell == 0 ? 0 : ends[cell - 1] + scanner.Encoding.Unit)..ends[cell]], new Scratch());
    }

    private Finding? QuoteSign(ReadOnlySpan<byte> record, in CsvRow row, CsvKey[] keys)
    {
        if (Scanner.Quote != CsvQuote.Double)
        {
            var isOdd = !IsEven(row) || row.StrayQuotes > 0;
            return isOdd && Scanner.Encoding.IndexOf(record, Scanner.Quote == CsvQuote.None ? '"' : '\\') >= 0
                ? Finding.DoubledQuotes
                : null;
        }

        if ((!IsEven(row) || row.StrayQuotes > 0) && Scanner.Encoding.IndexOf(record, '\\') >= 0)
        {
            // Read with escapes, the row may go on past this record's end.
            var escaped = _escaping.Scan(record, 0, default);
            if (escaped.BrokenQuote >= 0 ? !IsEven(row) && (row.StrayQuotes > 0 || Scanner.Encoding.IndexOf(record, '"') < 0)
                : IsEven(escaped) && escaped.StrayQuotes == 0 && (escaped.Next < record.Length || KeysDiffer(_escaping, record, keys)))
            {
                return Finding.BackslashEscapes;
            }
        }

        return IsQuotingProven ? null
            : IsRowsWithoutQuoting(record) && (row.IsMultiline || KeysDiffer(_plain, record, keys)) ? Finding.PlainQuotes
            : row.IsMultiline ? Finding.MultilineCell : null;
    }

    private bool KeysDiffer(CsvScanner rival, ReadOnlySpan<byte> record, CsvKey[] keys)
    {
        foreach (var key in keys)
        {
            if (!Cell(Scanner, record, key.Cell).SequenceEqual(Cell(rival, record, key.Cell)))
            {
                return true;
            }
        }

        return false;
    }
}
