using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.Csv;

/// <summary>An input's first rows as one delimiter cuts them: which is the header, and how well the delimiter fits.</summary>
internal sealed class CsvLayout
{
    // Of long rows, a few show the layout as well as many.
    private const int SampledRows = 100, FewRows = 3, SampledBytes = 1 << 20;

    private readonly List<Sampled> _rows = [];
    private readonly int _header = -1;

    /// <param name="input">The input.</param>
    /// <param name="scanner">The dialect to try.</param>
    /// <param name="start">The place after the byte-order mark and any <c>sep=</c> line.</param>
    /// <param name="names">Names that the header should hold, or null if there is no header.</param>
    public CsvLayout(IInputHead input, CsvScanner scanner, int start, IReadOnlyList<string>? names)
    {
        (Scanner, DataStart) = (scanner, start);
        var reader = new CsvHeadReader(input, scanner, start);
        var isPadded = scanner.Padded;
        while (isPadded == scanner.Padded && _rows.Count < (reader.Row.Next < SampledBytes ? SampledRows : FewRows) && reader.MoveNext())
        {
            var (row, cells) = (reader.Row, reader.Texts());
            LineEnd ??= row.Next > row.TextEnd ? input.Peek(row.Next)[row.TextEnd..].ToArray() : null;
            if (cells.Count(cell => !string.IsNullOrWhiteSpace(cell)) is > 0 and var filled)
            {
                _rows.Add(new Sampled(cells, filled, row.Next, reader.Line, row.StrayQuotes));
                HasMultilineCells |= cells.Any(cell => cell.AsSpan().ContainsAny('\r', '\n'));
                for (var i = 1; i < cells.Length && isPadded; i++)
                {
                    isPadded = reader.Raw(i).IsEmpty || scanner.Encoding.At(reader.Raw(i), 0) == ' ';
                }
            }
        }

        // With no row to its name, a file is all header, unless a row stopped the reader.
        UnreadLine = reader.Start < reader.Row.Next && _rows.Count == 0 ? reader.Line : null;
        var widths = _rows.Select(row => row.Cells.Length).Where(width => width > 1).ToList();
        var isCut = widths.Count > 0 && (_rows[0].Cells.Length > 1 || 2 * widths.Count >= _rows.Count);
        Width = isCut ? widths.MaxBy(width => (widths.Count(other => other == width), width)) : 1;
        IsPadded = isPadded && isCut;
        if (names is not null)
        {
            _header = HeaderByName(names) ?? HeaderByShape();
            DataStart = _header < 0 ? reader.Start : _rows[_header].Next;
            NamesFound = Found(Names, names);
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

    /// <summary>Whether a padded scanner met a space after every delimiter.</summary>
    public bool IsPadded { get; }

    public int NamesFound { get; }

    /// <summary>Whether the delimiter cuts the table into columns.</summary>
    public bool HasColumns => (_header < 0 ? Width : Names.Count) > 1;

    /// <summary>Higher for a delimiter that gives even rows, no titles and no stray quotes.</summary>
    public int Fit => _rows.Count(row => row.Cells.Length == Width && row.StrayQuotes == 0) - Math.Max(_header, 0);

    /// <summary>Whether the header has numbers or dates just where the row below it does.</summary>
    public bool HeaderLooksLikeData => _header >= 0 && LooksLikeData(_header);

    private static bool IsTyped(string cell) => TypeInference.IsTyped(Encoding.UTF8.GetBytes(cell));

    private static int Found(IReadOnlyList<string> cells, IReadOnlyList<string> names) =>
        names.Count(name => ColumnLookup.Matches(cells, name).Count > 0);

    // Only titles, notes and headings over groups of columns may stand above a header.
    // So a value further down that equals a wanted name is never taken for one.
    private int? HeaderByName(IReadOnlyList<string> names)
    {
        var (best, bestScore) = ((int?)null, 0);
        for (var i = 0; i < _rows.Count; i++)
        {
            var row = _rows[i];
            var found = Found(row.Cells, names);
            var score = found == 0 ? 0 : (2 * found) + (IsTitle(row) ? 0 : 1);
            (best, bestScore) = score > bestScore ? (i, score) : (best, bestScore);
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
        index + 1 < _rows.Count && !_rows[index].Cells.Any(IsTyped) && _rows[index + 1].Cells.Any(IsTyped);

    private bool LooksLikeData(int index)
    {
        var (cells, below) = (_rows[index].Cells, _rows[Math.Min(index + 1, _rows.Count - 1)].Cells);
        return cells.Any(IsTyped)
            && cells.Zip(below).All(pair =>
                pair.First.Length == 0 || pair.Second.Length == 0 || IsTyped(pair.First) == IsTyped(pair.Second));
    }

    private sealed record Sampled(string[] Cells, int Filled, int Next, long Line, int StrayQuotes)
    {
        public bool IsComment => Cells[0].StartsWith('#');
    }
}
