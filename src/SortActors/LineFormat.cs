using HistoSort.Records;
using HistoSort.Records.Lines;
using HistoSort.Records.Locales;

namespace HistoSort;

/// <summary>The ordering options of GNU sort.</summary>
[Flags]
public enum LineOrdering
{
    /// <summary>By unsigned bytes.</summary>
    None = 0,

    /// <summary><c>-b</c>: blanks at the start of a field do not count.</summary>
    IgnoreLeadingBlanks = 1,

    /// <summary><c>-d</c>: only blanks, letters and digits count.</summary>
    Dictionary = 1 << 1,

    /// <summary><c>-f</c>: lower case ASCII counts as upper case.</summary>
    IgnoreCase = 1 << 2,

    /// <summary><c>-g</c>: as floating-point numbers.</summary>
    GeneralNumeric = 1 << 3,

    /// <summary><c>-h</c>: as sizes such as 2K and 1G.</summary>
    HumanNumeric = 1 << 4,

    /// <summary><c>-i</c>: only printable ASCII counts.</summary>
    IgnoreNonPrinting = 1 << 5,

    /// <summary><c>-M</c>: as month names.</summary>
    Month = 1 << 6,

    /// <summary><c>-n</c>: as decimal numbers, exact at any length.</summary>
    Numeric = 1 << 7,

    /// <summary><c>-r</c>: largest first.</summary>
    Reverse = 1 << 8,

    /// <summary><c>-V</c>: as version numbers within text.</summary>
    Version = 1 << 9,

    /// <summary><c>-R</c>: shuffled, with equal keys together.</summary>
    Random = 1 << 10,
}

/// <summary>Lines of text, in the order that GNU sort gives them. With nothing set, that is byte order.</summary>
public sealed class LineFormat : FileFormat
{
    private byte[]? _salt;

    /// <summary>Keys as GNU sort's <c>-k</c> takes them, such as <c>2,2nr</c>. With none, the line is the key.</summary>
    public IReadOnlyList<string> Keys { get; init; } = [];

    /// <summary>The options for keys that have none of their own.</summary>
    public LineOrdering Ordering { get; init; }

    /// <summary>The byte between fields. By default a field ends where a blank follows something else.</summary>
    public byte? Separator { get; init; }

    /// <summary>Lines with equal keys keep their input order. Otherwise their bytes break the tie.</summary>
    public bool Stable { get; init; }

    /// <summary>Lines end with NUL, and a newline is a blank.</summary>
    public bool ZeroTerminated { get; init; }

    /// <summary>This many lines of the first input stay on top of the output, or of its first part.</summary>
    public int HeaderLines { get; init; }

    /// <summary>
    /// The first input's leading lines that start with this text stay on top of the output, and of every part. Those of later
    /// inputs are dropped, with a warning if they differ.
    /// </summary>
    public string? HeaderPrefix { get; init; }

    /// <summary>
    /// An installed locale such as <c>sv_SE.UTF-8</c>, for collation, months and the marks in numbers. Null is the C locale, and an
    /// empty name is the environment's. Any but the C locale needs the GNU C library.
    /// </summary>
    public string? Locale { get; init; }

    /// <summary>
    /// A file whose first 16 bytes decide <see cref="LineOrdering.Random"/>. By default each job has an order of its own.
    /// </summary>
    public string? RandomSource { get; init; }

    internal bool IsRandom => Array.Exists(LineKey.ParseAll(Keys, Ordering), key => (key.Ordering & LineOrdering.Random) != 0);

    internal byte Terminator => (byte)(ZeroTerminated ? '\0' : '\n');

    /// <summary>Throws if the options are wrong, without waiting for any input.</summary>
    internal void Validate()
    {
        LineKey.ParseAll(Keys, Ordering);
        if (HeaderLines < 0)
        {
            throw new SortException($"the number of header lines is {HeaderLines}; it must be 0 or more");
        }

        if (HeaderPrefix is not null && (HeaderPrefix is "" || HeaderPrefix.Contains((char)Terminator) || HeaderLines > 0))
        {
            throw new SortException(HeaderLines > 0
                ? "--header and --header-prefix do not go together; give one of them"
                : "the header's prefix must be the start of one line, such as '#'");
        }

        _ = OpenLocale();
    }

    /// <summary>The same with a fixed random order, unless <see cref="RandomSource"/> gives one. A job that resumes needs that.</summary>
    internal LineFormat WithSalt(byte[] salt)
    {
        var copy = (LineFormat)MemberwiseClone();
        copy._salt = salt;
        return copy;
    }

    internal override RecordFormat Resolve(IInputHead first, bool unique)
    {
        Validate();
        var salt = !IsRandom ? null : RandomSource is null && _salt is not null ? _salt : RandomKey.ReadSalt(RandomSource);
        return new LineRecords(this, unique, LineHeader.Read(first, this), OpenLocale(), salt);
    }

    private Locale? OpenLocale() => Locale is null ? null : Records.Locales.Locale.Open(Locale);
}
