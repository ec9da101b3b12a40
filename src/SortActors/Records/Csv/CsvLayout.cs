using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>An input's first rows as one delimiter cuts them: which is the header, and how well the delimiter fits.</summary>
internal sealed class CsvLayout
{
    // Of long rows, a few show the layout as well as many.
    private const int SampledRows = 100, FewRows = 3, SampledBytes = 1 << 20;

    private readonly List<Sampled> _rows = [];
    private readonly int _header = -1, _start;
    private readonly IReadOnlyList<string>? _wanted;

    /// <param name="input">The input.</param>
    /// <param name="scanner">The dialect to try.</param>
    /// <param name="start">The place after the byte-order mark and any <c>sep=</c> line.</param>
    /// <param name="names">Names that the header should hold, or null if there is no header.</param>
    public CsvLayout(IInputHead input, CsvScanner scanner, int start, IReadOnlyList<string>? names)
    {
        (Scanner, DataStart, _start, _wanted) = (scanner, start, start, names);
        var reader = new CsvHeadReader(input, scanner, start);
        var (isPadded, spaced, quoted) = (scanner.Padded, 0, 0);
        while (isPadded == scanner.Padded && _rows.Count < (reader.Row.Next - start < SampledBytes ? SampledRows : FewRows)
            && reader.MoveNext())
        {
            var (row, cells) = (reader.Row, reader.Texts());
            LineEnd ??= row.Next > row.TextEnd ? input.Peek(row.Next)[row.TextEnd..].ToArray() : null;
            if (cells.Count(cell => !string.IsNullOrWhiteSpace(cell)) is > 0 and var filled)
            {
                _rows.Add(new Sampled(cells, filled, row.Next, reader.Line, row.StrayQuotes, scanner.Encoding.At(reader.Record, 0) == '"'));
                HasMultilineCells |= cells.Any(cell => cell.AsSpan().ContainsAny('\r', '\n'));
                for (var i = 1; i < cells.Length && isPadded; i++)
                {
                    // Some writers leave the space out before a quote, where strict readers would not take it.
                    isPadded = reader.Raw(i).IsEmpty || scanner.Encoding.At(reader.Raw(i), 0) switch
                    {
                        ' ' => ++spaced > 0,
                        '"' => ++quoted <= spaced + cells.Length,
                        _ => false,
                    };
                }
            }
        }

        // With no row to its name, a file is all header, unless a row stopped the reader.
        UnreadLine = reader.Start < reader.Row.Next && _rows.Count == 0 ? reader.Line : null;
        var widths = _rows.Select(row => row.Cells.Length).Where(width => width > 1).ToList();
        var isCut = widths.Count > 0 && (_rows[0].Cells.Length > 1 || 2 * widths.Count >= _rows.Count);
        Width = isCut ? widths.MaxBy(width => (widths.Count(other => other == width), width)) : 1;
        IsPadded = isPadded && isCut && spaced >= 2 * quoted;
        if (names is not null)
        {
            _header = HeaderByName(names) ?? HeaderByShape();
            DataStart = _header < 0 ? reader.Start : _rows[_header].Next;
            NamesFound = Found(Names, names);
            HasRowNames = _header >= 0 && Width == Names.Count + 1 && StartWithRowNames();
        }
    }

    public CsvScanner Scanner { get; }

    /// <summary>Where the records start.</summary>
    public int DataStart { get; }

    /// <summary>The header's cells; none if there is no header.</summary>
    public IReadOnlyList<string> Names => _header < 0 ? [] : _rows[_header].Cells;

    public long HeaderLine => _rows[_header].Line;

    /// <summary>The usual number of cells in a row.</summary>
    public int Width { get; }

    public int MaxWidth => _rows.Count == 0 ? 0 : _rows.Max(row => row.Cells.Length);

    /// <summary>The first line end.</summary>
    public byte[]? LineEnd { get; }

    /// <summary>The line of a first row that could not be read.</summary>
    public long? UnreadLine { get; }

    public bool HasMultilineCells { get; }

    /// <summary>Whether a padded scanner met a space after every delimiter, but for a few before quotes.</summary>
    public bool IsPadded { get; }

    public int NamesFound { get; }

    /// <summary>Whether the delimiter cuts the table into columns.</summary>
    public bool HasColumns => (_header < 0 ? Width : Names.Count) > 1 || HasRowNames;

    /// <summary>Whether each row starts with a cell that the header has no name for, as R writes tables.</summary>
    public bool HasRowNames { get; }

    public bool HasQuotedNames => _header >= 0 && _rows[_header] is { StartsWithQuote: true, StrayQuotes: 0 };

    /// <summary>Higher for a delimiter that gives even rows, no titles and no stray quotes.</summary>
    public int Fit => _rows.Count(row => row.Cells.Length == Width && row.StrayQuotes == 0) - Math.Max(_header, 0);

    /// <summary>Whether the header has numbers or dates just where the row below it does.</summary>
    public bool HeaderLooksLikeData => _header >= 0 && LooksLikeData(_header);

    /// <summary>Whether the rows have no common width, and the first half of them no number or date.</summary>
    public bool LooksLikeProse =>
        2 * _rows.Count(row => row.Cells.Length == Width) < _rows.Count && !_rows.Take(_rows.Count / 2).Any(row => row.Cells.Any(IsTyped));

    private IEnumerable<Sampled> Data => _rows.Skip(_header + 1);

    /// <summary>How many of the names are among the cells.</summary>
    public static int Found(IReadOnlyList<string> cells, IReadOnlyList<string> names) =>
        names.Count(name => ColumnLookup.Matches(cells, name).Count > 0);

    /// <summary>Whether a row has no number or date, and the row below it has.</summary>
    public static bool NamesTypedColumns(string[] cells, string[] below) => !cells.Any(IsTyped) && below.Any(IsTyped);

    /// <summary>Whether a cell could stand in a column whose values start with a digit.</summary>
    public static bool MayBeNumeric(ReadOnlySpan<byte> cell) =>
        cell.TrimStart(" -+"u8) is [>= (byte)'0' and <= (byte)'9', ..] || TypeInference.IsPlaceholder(cell);

    /// <summary>The same rows, read with other quoting.</summary>
    public CsvLayout With(IInputHead input, CsvQuote quote) => new(input, Scanner.With(quote), _start, _wanted);

    /// <summary>What the rest of the rows are held to.</summary>
    public CsvRowCheck RowCheck()
    {
        // The usual row may outgrow the header by row names or by a last delimiter, and keys given by number need no names.
        var named = _header < 0 || HasRowNames || NamesFound == 0
            || Data.All(row => row.Cells.Length != Width || row.Cells.Skip(Names.Count).All(string.IsNullOrWhiteSpace))
            ? Math.Max(Width, Names.Count)
            : Names.Count;
        var digitColumns = 0UL;
        for (var i = 0; i < Math.Min(Width, 64); i++)
        {
            var cells = Data.Where(row => row.Cells.Length == Width && row.Cells[i].Length > 0).Take(FewRows * FewRows).ToList();
            digitColumns |= cells.Count > 0 && cells.TrueForAll(row => char.IsAsciiDigit(row.Cells[i][0])) ? 1UL << i : 0;
        }

        return new CsvRowCheck(Scanner, Math.Min(Width, named), named, digitColumns) { HasHeader = _header >= 0 };
    }

    private static ColumnType TypeOf(string cell) => TypeInference.TypeOf(Encoding.UTF8.GetBytes(cell));

    private static bool IsTyped(string cell) => TypeOf(cell) != ColumnType.Text;

    // Row names are all different. Between unquoted commas, one cell too many is as likely a comma in a value.
    private bool StartWithRowNames() =>
        (Scanner.Delimiter is '\t' or ' ' || (HasQuotedNames && Data.All(row => row.StartsWithQuote)))
        && Data.All(row => row.Cells.Length == Width) && Data.Any(row => !string.IsNullOrWhiteSpace(row.Cells[^1]))
        && Data.DistinctBy(row => row.Cells[0]).Count() == Data.Count();

    // Only titles, notes and headings over groups of columns may stand above a header.
    // So a value further down that equals a wanted name is never taken for one.
    private int? HeaderByName(IReadOnlyList<string> names)
    {
        var (best, bestScore) = ((int?)null, 0);
        for (var i = 0; i < _rows.Count; i++)
        {
            var row = _rows[i];

            // A number in a comment, or in a row that starts like one, is not a column's name.
            var found = Found(row.Cells, row.IsComment && i > 0 ? [.. names.Where(name => ColumnLookup.Number(name) is null)] : names);
            var score = found == 0 ? 0 : (2 * found) + (IsTitle(row) ? 0 : 1);
            (best, bestScore) = score > bestScore || (best is { } earlier && _rows[earlier].Quotes(row)) ? (i, score) : (best, bestScore);
            if (row.Cells.Length >= Width && !IsTitle(row) && !row.IsComment
                && !(best is null && row.Filled < Width && NamesTypedColumns(i + 1)))
            {
                return best;
            }
        }

        // No row is full, so nothing marks the first one as a title.
        return best == 0 || (best is { } sparse
            && _rows.Take(sparse).All(row => row.Cells.Length < Width || row.Filled < _rows[sparse].Filled)) ? best : null;
    }

    private int HeaderByShape()
    {
        var first = _rows.FindIndex(row => !IsTitle(row));

        // A row that starts with # may be the header itself, unless names follow it and then numbers or dates.
        var plain = _rows.FindIndex(row => !IsTitle(row) && !row.IsComment);
        if (plain > first && NamesTypedColumns(plain))
        {
            return plain;
        }

        if (first <= 0)
        {
            return _rows.Count == 0 ? -1 : 0;
        }

        // What passed for a title was a header with unnamed columns.
        return _rows[first - 1].Cells.Length > 1 && LooksLikeData(first) ? first - 1 : first;
    }

    // A spreadsheet pads a title with delimiters. A header whose first column has no name is no title.
    private bool IsTitle(Sampled row) =>
        row.Cells.Length == Width
            ? (row.Filled == 1 || 3 * row.Filled <= Width) && Width > 1 && !string.IsNullOrWhiteSpace(row.Cells[0])
            : 2 * row.Filled <= Width || row.IsComment;

    private bool NamesTypedColumns(int index) =>
        index + 1 < _rows.Count && NamesTypedColumns(_rows[index].Cells, _rows[index + 1].Cells);

    private bool LooksLikeData(int index)
    {
        var (cells, below) = (_rows[index].Cells, _rows[Math.Min(index + 1, _rows.Count - 1)].Cells);
        return cells.Any(IsTyped)
            && cells.Zip(below).All(pair =>
                pair.First.Length == 0 || pair.Second.Length == 0 || TypeOf(pair.First) == TypeOf(pair.Second));
    }

    private sealed record Sampled(string[] Cells, int Filled, int Next, long Line, int StrayQuotes, bool StartsWithQuote)
    {
        public bool IsComment => Cells[0].StartsWith('#');

        /// <summary>Whether this is a comment that only lists the other row's cells, such as <c># columns: id,name</c>.</summary>
        public bool Quotes(Sampled other) =>
            IsComment && !other.IsComment && Cells.Length > 1 && Cells[0].EndsWith(other.Cells[0], StringComparison.Ordinal)
            && Cells.Skip(1).Select(cell => cell.Trim()).SequenceEqual(other.Cells.Skip(1).Select(cell => cell.Trim()));
    }
}
