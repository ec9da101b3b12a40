using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>Finds an input's delimiter and header.</summary>
internal static class CsvSniffer
{
    public const string Delimiters = ",\t;|";

    /// <summary>The layout that fits best.</summary>
    /// <param name="input">The input.</param>
    /// <param name="encoding">Its encoding.</param>
    /// <param name="mark">The length of its byte-order mark.</param>
    /// <param name="delimiter">The delimiter, if it is known.</param>
    /// <param name="quote">How its cells are quoted.</param>
    /// <param name="names">Names or numbers of columns in the header, or null if there is no header.</param>
    /// <param name="rival">Another delimiter that fits just as well.</param>
    public static CsvLayout Sniff(
        IInputHead input, TextEncoding encoding, int mark, char? delimiter, CsvQuote quote, IReadOnlyList<string>? names, out char? rival)
    {
        var (declared, start) = SepLine(input, encoding, mark);
        delimiter ??= declared;
        (CsvLayout Layout, char? Rival) From(int top) => SniffFrom(input, top, encoding, delimiter, quote, names);

        var best = From(start);
        if (names is not null && CsvPreamble.AfterComments(input, encoding, start, out var mayBeRows) is { } lastComments)
        {
            var below = From(lastComments);
            var isAlike = best.Layout.Width == below.Layout.Width && best.Layout.Scanner.Delimiter == below.Layout.Scanner.Delimiter;
            var gain = below.Layout.NamesFound - best.Layout.NamesFound;
            best = gain > 0 || (gain == 0 && !(mayBeRows && isAlike)) ? below : best;
        }

        if (names is not null && HeaderTest(best.Layout, names) is { } isHeader)
        {
            foreach (var candidate in delimiter?.ToString() ?? Delimiters)
            {
                if (input.Peek(GrowingHead.MaxBytes).Contains((byte)candidate)
                    && CsvPreamble.AfterNotes(input, new CsvScanner(encoding, candidate, quote: quote), start, isHeader) is { } header)
                {
                    best = SniffFrom(input, header, encoding, candidate, quote, names);
                    break;
                }
            }
        }

        rival = best.Rival;
        return best.Layout;
    }

    public static string Describe(char delimiter) => delimiter switch
    {
        ',' => "comma",
        ';' => "semicolon",
        '\t' => "tab",
        '|' => "pipe",
        CsvScanner.NoDelimiter => "none",
        _ => Excerpt.Of(delimiter.ToString()),
    };

    public static bool CanDelimit(char delimiter) => char.IsAscii(delimiter) && delimiter is not ('\0' or '\r' or '\n' or '"');

    // How to know a header further down, if the first rows cannot be the table that the keys are for.
    private static Func<string[], string[], bool>? HeaderTest(CsvLayout top, IReadOnlyList<string> keys)
    {
        List<string> names = [.. keys.Where(key => ColumnLookup.Number(key) is null)];
        if (names.Count > 0)
        {
            return CsvLayout.Found(top.Names, names) < names.Count ? (cells, _) => CsvLayout.Found(cells, names) == names.Count : null;
        }

        var last = keys.Max(ColumnLookup.Number);
        return top.NamesFound > 0 || (top.HasColumns && last <= top.MaxWidth && !top.LooksLikeProse) ? null
            : (cells, below) => cells.Length >= last && !cells.Any(string.IsNullOrWhiteSpace)
                && (CsvLayout.NamesTypedColumns(cells, below) || (last > top.MaxWidth && below.Length > 0));
    }

    private static (CsvLayout Layout, char? Rival) SniffFrom(
        IInputHead input, int start, TextEncoding encoding, char? delimiter, CsvQuote quote, IReadOnlyList<string>? names)
    {
        bool Has(char ascii, int within) => input.Peek(start + within)[start..].Contains((byte)ascii);
        CsvLayout Try(char candidate) =>
            candidate != ' ' && Has(' ', 4096)
                && new CsvLayout(input, new CsvScanner(encoding, candidate, padded: true, quote), start, names) is { IsPadded: true } padded
                ? padded
                : new CsvLayout(input, new CsvScanner(encoding, candidate, padded: false, quote), start, names);

        if (delimiter is { } known)
        {
            return (Try(known), null);
        }

        var layouts = new List<CsvLayout>();
        foreach (var candidate in Delimiters.Where(candidate => candidate == ',' || Has(candidate, 1 << 16)))
        {
            var layout = Try(candidate);
            if (layout.HasColumns && layout.Names.Count == layout.Width && layout.NamesFound == names?.Count)
            {
                return (layout, null);
            }

            layouts.Add(layout);
        }

        var ranked = layouts.OrderByDescending(Rank).ToList();
        if (!ranked[0].HasColumns)
        {
            // One column: a comma that no quote hides belongs to its value.
            return (layouts[0].MaxWidth > 1 ? Try(CsvScanner.NoDelimiter) : layouts[0], null);
        }

        return (ranked[0], ranked.Count > 1 && Rank(ranked[1]) == Rank(ranked[0]) ? ranked[1].Scanner.Delimiter : null);
    }

    // Tabs are seldom data, so they win a tie.
    private static (int, bool, int, bool) Rank(CsvLayout layout) =>
        (layout.NamesFound, layout.HasColumns, layout.Fit, layout.Scanner.Delimiter == '\t');

    // Excel's way to name the delimiter: a first line such as sep=;
    private static (char? Delimiter, int Next) SepLine(IInputHead input, TextEncoding encoding, int mark)
    {
        var first = new CsvHeadReader(input, new CsvScanner(encoding, CsvScanner.NoDelimiter), mark);
        return first.MoveNext() && first.Value(0) is [_, _, _, (byte)'=', var named, .. var rest] line
            && Ascii.EqualsIgnoreCase(line[..3], "sep"u8) && CanDelimit((char)named) && !rest.ContainsAnyExcept(named, (byte)' ')
            ? ((char)named, first.Row.Next)
            : (null, mark);
    }
}
