using HistoSort.Records;
using HistoSort.Records.Lines;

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

    /// <summary><c>-M</c>: as English month names.</summary>
    Month = 1 << 6,

    /// <summary><c>-n</c>: as decimal numbers, exact at any length.</summary>
    Numeric = 1 << 7,

    /// <summary><c>-r</c>: largest first.</summary>
    Reverse = 1 << 8,

    /// <summary><c>-V</c>: as version numbers within text.</summary>
    Version = 1 << 9,
}

/// <summary>Lines of text, in the order that <c>LC_ALL=C sort</c> gives them. With nothing set, that is byte order.</summary>
public sealed class LineFormat : FileFormat
{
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

    /// <summary>Throws if the options are wrong, without waiting for any input.</summary>
    internal void Validate()
    {
        LineKey.ParseAll(Keys, Ordering);
        if (HeaderLines < 0)
        {
            throw new SortException($"the number of header lines is {HeaderLines}; it must be 0 or more");
        }
    }

    internal override RecordFormat Resolve(IInputHead first, bool unique)
    {
        Validate();
        return new LineRecords(this, unique, LineRecords.ReadHeader(first, this));
    }
}
