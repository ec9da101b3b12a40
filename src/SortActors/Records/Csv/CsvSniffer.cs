using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>Finds an input's delimiter and header.</summary>
internal static class CsvSniffer
{
    private const string Delimiters = ",\t;|";

    /// <summary>The layout that fits best.</summary>
    /// <param name="input">The input.</param>
    /// <param name="encoding">Its encoding.</param>
    /// <param name="mark">The length of its byte-order mark.</param>
    /// <param name="delimiter">The delimiter, if it is known.</param>
    /// <param name="names">Names or numbers of columns in the header, or null if there is no header.</param>
    /// <param name="rival">Another delimiter that fits just as well.</param>
    public static CsvLayout Sniff(
        IInputHead input, TextEncoding encoding, int mark, char? delimiter, IReadOnlyList<string>? names, out char? rival)
    {
        var (declared, start) = SepLine(input, encoding, mark);
        CsvLayout Try(char candidate)
        {
            var mayBePadded = candidate != ' ' && input.Peek(start + 4096).Contains((byte)' ');
            return mayBePadded && new CsvLayout(
                input, new CsvScanner(encoding, candidate, padded: true), start, names) is { IsPadded: true } padded
                ? padded
                : new CsvLayout(input, new CsvScanner(encoding, candidate), start, names);
        }

        rival = null;
        if ((delimiter ?? declared) is { } known)
        {
            return Try(known);
        }

        var layouts = new List<CsvLayout>();
        foreach (var candidate in Delimiters.Where(candidate => candidate == ',' || input.Peek(1 << 16).Contains((byte)candidate)))
        {
            var layout = Try(candidate);
            if (layout.HasColumns && layout.Names.Count == layout.Width && layout.NamesFound == names?.Count)
            {
                return layout;
            }

            layouts.Add(layout);
        }

        var ranked = layouts.OrderByDescending(Rank).ToList();
        if (!ranked[0].HasColumns)
        {
            // One column: a comma that no quote hides belongs to its value.
            return layouts[0].MaxWidth > 1 ? Try(CsvScanner.NoDelimiter) : layouts[0];
        }

        rival = ranked.Count > 1 && Rank(ranked[1]) == Rank(ranked[0]) ? ranked[1].Scanner.Delimiter : null;
        return ranked[0];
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
