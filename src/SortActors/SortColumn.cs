using HistoSort.Records.Columns;

namespace HistoSort;

/// <summary>How a column's values compare.</summary>
public enum ColumnType
{
    /// <summary>Inferred from the first rows, or taken from the file's schema.</summary>
    Auto,

    /// <summary>By code point.</summary>
    Text,

    /// <summary>As numbers, exact at any length.</summary>
    Number,

    /// <summary>As instants.</summary>
    Date,

    /// <summary>As text whose digit runs compare as numbers.</summary>
    Natural,

    /// <summary>As IP addresses, IPv4 before IPv6.</summary>
    Ip,
}

/// <summary>One key of a table.</summary>
/// <param name="Name">The column's name, its number from 1, or a dotted path in JSON.</param>
public sealed record SortColumn(string Name)
{
    /// <summary>How its values compare.</summary>
    public ColumnType Type { get; init; }

    /// <summary>Largest first.</summary>
    public bool Descending { get; init; }

    /// <summary>Nulls and empty cells go first; otherwise they go last in either direction.</summary>
    public bool NullsFirst { get; init; }

    /// <summary>Upper and lower case tie.</summary>
    public bool IgnoreCase { get; init; }

    /// <summary>
    /// An installed UTF-8 locale that orders the column if it is text, as for <see cref="LineFormat.Locale"/>. Null orders by code point.
    /// </summary>
    public string? Locale { get; init; }

    /// <summary>Reads a list of keys such as <c>city,amount:number:desc</c>, as <c>--by</c> takes it.</summary>
    /// <remarks>
    /// The options are <c>asc</c>, <c>desc</c>, <c>nulls-first</c>, <c>nulls-last</c>, <c>ignore-case</c>, <c>text</c>,
    /// <c>number</c>, <c>date</c>, <c>natural</c> and <c>ip</c>.
    /// A name that holds a comma, or ends like an option, goes in double quotes.
    /// </remarks>
    /// <exception cref="SortException">The text is not such a list.</exception>
    public static IReadOnlyList<SortColumn> Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return ColumnSyntax.Parse(text);
    }
}
