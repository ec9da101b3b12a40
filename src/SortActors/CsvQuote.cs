namespace HistoSort;

/// <summary>How a CSV file writes a delimiter, a line end or a quote inside a cell.</summary>
public enum CsvQuote
{
    /// <summary>The cell is in double quotes, and a quote in it is doubled, as in RFC 4180.</summary>
#pragma warning disable CA1720 // It names the double quote, as --quote does, and not the type.
    Double,
#pragma warning restore CA1720

    /// <summary>It does not: a quote is an ordinary character, and each line is a row.</summary>
    None,

    /// <summary>As <see cref="Double"/>, and a backslash escapes the next character, inside or outside quotes.</summary>
    Backslash,
}
