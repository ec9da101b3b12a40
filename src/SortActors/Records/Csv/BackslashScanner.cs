using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>What <see cref="CsvScanner"/> does for <see cref="CsvQuote.Backslash"/>, a character at a time.</summary>
internal static class BackslashScanner
{
    /// <inheritdoc cref="CsvScanner.Scan"/>
    public static CsvRow Scan(CsvScanner scanner, ReadOnlySpan<byte> data, int start, Span<int> ends)
    {
        var (encoding, unit) = (scanner.Encoding, scanner.Encoding.Unit);
        var row = new CsvRow { BrokenQuote = -1 };
        for (var at = start; ;)
        {
            var next = encoding.At(data, at);
            if (next == '"')
            {
                at = scanner.AfterQuote(data, start, at, ref row);
            }
            else if (next == '\\')
            {
                // Data that ends in an escaped line end was cut inside a row.
                var escaped = scanner.AfterLineEnd(data, at + unit);
                row.IsMultiline |= encoding.At(data, at + unit) is '\r' or '\n';
                row.BrokenQuote = row.BrokenQuote < 0 && escaped == data.Length ? at : row.BrokenQuote;
                at = escaped;
            }
            else if (next is -1 or '\r' or '\n' || next == scanner.Delimiter)
            {
                if (row.Cells++ < ends.Length)
                {
                    ends[row.Cells - 1] = at;
                }

                if (next is -1 or '\r' or '\n')
                {
                    return row with { TextEnd = at, Next = scanner.AfterLineEnd(data, at) };
                }

                at += unit;
                start = at;
            }
            else
            {
                at += unit;
            }
        }
    }

    /// <summary>
    /// A cell's value, from its text in UTF-8, which may lie at the scratch's start. A backslash before an ordinary character
    /// stays, as in <c>\N</c> and <c>C:\temp</c>.
    /// </summary>
    public static ReadOnlySpan<byte> Value(ReadOnlySpan<byte> text, char delimiter, Scratch scratch)
    {
        var value = scratch.Bytes(text.Length);
        var (length, quoted) = (0, text.StartsWith((byte)'"'));
        for (var i = quoted ? 1 : 0; i < text.Length; i++)
        {
            var next = i + 1 < text.Length ? (char)text[i + 1] : '\0';
            if (text[i] == '\\' ? next is '\\' or '"' or '\r' or '\n' || next == delimiter : quoted && text[i] == '"' && next == '"')
            {
                i++;
            }
            else if (quoted && text[i] == '"')
            {
                quoted = false;
                i = text[(i + 1)..].ContainsAnyExcept((byte)' ') ? i : text.Length;
                continue;
            }

            value[length++] = text[i];
        }

        return value[..length];
    }
}
