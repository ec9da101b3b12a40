using System.Buffers;
using HistoSort.Records.Columns;
using HistoSort.Records.Hive;

namespace HistoSort.Records.Csv;

/// <summary>Partition columns after a CSV file's own. They stay there in ragged rows: a short row gets empty cells up to them.</summary>
/// <param name="Columns">The partition columns.</param>
/// <param name="After">The inputs' own columns.</param>
/// <param name="InputHeader">The header as the inputs have it.</param>
internal sealed record CsvAddedCells(HiveColumn[] Columns, int After, CsvHeader InputHeader)
{
    public static void Add(CsvScanner scanner, ReadOnlySpan<byte> rows, AddedCells added, IBufferWriter<byte> output)
    {
        var (ends, delimiter) = (new int[added.After], scanner.Encoding.Encode(scanner.Delimiter.ToString()));
        CsvRow row;
        for (var start = 0; start < rows.Length; start = row.Next)
        {
            row = scanner.Scan(rows, start, ends);
            if (row.BrokenQuote >= 0)
            {
                // The parser says what is wrong, and where.
                output.Write(rows[start..]);
                return;
            }

            var end = row.Cells > added.After ? ends[^1] : row.TextEnd;
            output.Write(rows[start..end]);

            // A blank line is a row only in a table of one column.
            if (row.TextEnd > start || added.After == 1)
            {
                for (var cells = row.Cells; cells < added.After; cells++)
                {
                    output.Write(delimiter);
                }

                output.Write(added.Bytes);
            }

            output.Write(rows[end..row.Next]);
        }
    }

    /// <summary>The header with the new names.</summary>
    public CsvHeader Header(CsvScanner scanner)
    {
        if (InputHeader.Names is not { } names)
        {
            return InputHeader;
        }

        var (bytes, end) = (InputHeader.Bytes, CountColumn.EndBefore(InputHeader.Bytes, "\r\n", scanner.Encoding));
        return new CsvHeader(
            [.. bytes[..end], .. Columns.SelectMany(column => Cell(scanner, column.Name)), .. bytes[end..]],
            [.. names, .. Columns.Select(column => column.Name)],
            isDelimiterGiven: true);
    }

    public AddedCells? For(HivePartition partition, CsvScanner scanner) =>
        AddedCells.Of(After, Columns, column => Cell(scanner, column[partition]));

    // With the delimiter before it. A null is an empty cell, and an empty text a quoted one.
    private static byte[] Cell(CsvScanner scanner, string? value)
    {
        var isPlain = value is null || (value is [not ' ', ..] && !value.AsSpan().ContainsAny([scanner.Delimiter, '"', '\r', '\n']));
        var text = scanner.Quote switch
        {
            CsvQuote.Double when !isPlain => $"\"{value!.Replace("\"", "\"\"", StringComparison.Ordinal)}\"",
            CsvQuote.Backslash => string.Concat((value ?? "").Select(letter =>
                letter is '\\' or '"' or '\r' or '\n' || letter == scanner.Delimiter ? $"\\{letter}" : $"{letter}")),
            CsvQuote.None when value.AsSpan().ContainsAny(scanner.Delimiter, '\r', '\n') => throw new SortException(
                $"the partition value {Excerpt.Of(value!)} needs quotes as a cell, and the table has none; "
                + "pass --quote double, or give -o a folder"),
            _ => value,
        };
        return scanner.Encoding.EncodeText($"{scanner.Delimiter}{(scanner.Padded ? " " : "")}{text}");
    }
}
