namespace HistoSort.Records.Columns;

/// <summary>Spaces in UTF-8, with the no-break ones that spreadsheets put into numbers and times.</summary>
internal static class Blanks
{
    private static ReadOnlySpan<byte> NoBreak => "\u00A0"u8;

    private static ReadOnlySpan<byte> NarrowNoBreak => "\u202F"u8;

    /// <summary>Where the first blank starts, or -1.</summary>
    public static int IndexOf(ReadOnlySpan<byte> text)
    {
        for (var at = 0; at < text.Length; at++)
        {
            if (TrimStart(text[at..]).Length < text.Length - at)
            {
                return at;
            }
        }

        return -1;
    }

    public static ReadOnlySpan<byte> TrimStart(ReadOnlySpan<byte> text)
    {
        while (true)
        {
            var blank = text is [(byte)' ' or (byte)'\t', ..] ? 1 : text.StartsWith(NoBreak) ? 2 : text.StartsWith(NarrowNoBreak) ? 3 : 0;
            if (blank == 0)
            {
                return text;
            }

            text = text[blank..];
        }
    }

    public static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> text)
    {
        while (true)
        {
            var blank = text is [.., (byte)' ' or (byte)'\t'] ? 1 : text.EndsWith(NoBreak) ? 2 : text.EndsWith(NarrowNoBreak) ? 3 : 0;
            if (blank == 0)
            {
                return TrimStart(text);
            }

            text = text[..^blank];
        }
    }
}
