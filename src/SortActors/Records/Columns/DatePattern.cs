using System.Globalization;
using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>What <c>--date-format</c> says: the order of day, month and year, and perhaps an exact spelling.</summary>
/// <param name="Order">How to read the usual spellings.</param>
/// <param name="Exact">A .NET format that is tried before them, or empty.</param>
internal sealed record DatePattern(DateOrder Order, string Exact = "")
{
    private const int MaxDateBytes = 128;

    /// <summary>Takes <c>dmy</c>, <c>mdy</c>, <c>ymd</c>, a strptime format or a .NET format.</summary>
    public static DatePattern Of(string format)
    {
        if (OrderOf(format.ToLowerInvariant()) is not DateOrder.Unknown and var order)
        {
            return new DatePattern(order);
        }

        var exact = format.Contains('%') ? FromStrptime(format) : FromLetters(format);
        var fields = Fields(exact);
        if (!fields.Contains('y') || !fields.Contains('m'))
        {
            throw Refusal(format);
        }

        try
        {
            _ = DateTimeOffset.UnixEpoch.ToString(exact, CultureInfo.InvariantCulture);
        }
        catch (FormatException)
        {
            throw Refusal(format);
        }

        return new DatePattern(OrderOf(fields), exact);
    }

    public Instant? Parse(ReadOnlySpan<byte> text, Spellings spellings = Spellings.Extended) =>
        (Exact.Length == 0 ? null : ParseExact(text)) ?? DateText.Parse(text, Order, spellings);

    public Instant? ParseExact(ReadOnlySpan<byte> text)
    {
        const DateTimeStyles Styles = DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces;
        Span<char> chars = stackalloc char[MaxDateBytes];
        if (Exact.Length == 0
            || !Encoding.UTF8.TryGetChars(text, chars, out var length)
            || !DateTimeOffset.TryParseExact(chars[..length], Exact, CultureInfo.InvariantCulture, Styles, out var moment))
        {
            return null;
        }

        var (seconds, ticks) = Math.DivRem(moment.UtcTicks, TimeSpan.TicksPerSecond);
        return new Instant(seconds, (int)(ticks * TimeSpan.NanosecondsPerTick));
    }

    private static DateOrder OrderOf(string fields) => fields switch
    {
        "dmy" => DateOrder.DayFirst,
        "mdy" => DateOrder.MonthFirst,
        "ymd" => DateOrder.YearFirst,
        _ => DateOrder.Unknown,
    };

    // The day, month and year of a .NET format in their order, without weekdays and literals.
    private static string Fields(string format)
    {
        var fields = "";
        for (var i = 0; i < format.Length; i++)
        {
            var (letter, run) = (format[i], format.Length - i - format.AsSpan(i).TrimStart(format[i]).Length);
            if (letter is 'y' or 'M' || (letter == 'd' && run <= 2))
            {
                fields += char.ToLowerInvariant(letter);
            }

            i = letter switch
            {
                '\\' => i + 1,
                '\'' or '"' => Math.Max(i, format.IndexOf(letter, i + 1)),
                _ => i + run - 1,
            };
        }

        return fields;
    }

    // People also write DD/MM/YYYY and dd/mm/yyyy. Minutes never come before the hour.
    private static string FromLetters(string format)
    {
        format = format.Replace('D', 'd').Replace('Y', 'y');
        var hour = format.IndexOfAny(['H', 'h']) is >= 0 and var found ? found : format.Length;
        return format.Contains('M') ? format : format[..hour].Replace('m', 'M') + format[hour..];
    }

    private static string FromStrptime(string format)
    {
        var exact = new StringBuilder();
        for (var i = 0; i < format.Length; i++)
        {
            if (format[i] != '%')
            {
                exact.Append(format[i] == ' ' ? "" : "\\").Append(format[i]);
                continue;
            }

            // Between separators a field may lack its leading zero.
            i += format.AsSpan(i).StartsWith("%-") ? 2 : 1;
            var width = format.AsSpan(0, i - 1) is [.., '%', _] || format.AsSpan(Math.Min(i + 1, format.Length)).StartsWith('%') ? 2 : 1;
            exact.Append(format.ElementAtOrDefault(i) switch
            {
                'd' or 'e' => new string('d', width),
                'm' => new string('M', width),
                'H' => new string('H', width),
                'I' => new string('h', width),
                'M' => "mm",
                'S' => "ss",
                'Y' => "yyyy",
                'y' => "yy",
                'b' or 'h' => "MMM",
                'B' => "MMMM",
                'a' => "ddd",
                'A' => "dddd",
                'f' => "FFFFFFF",
                'p' => "tt",
                'z' => "K",
                'F' => @"yyyy\-MM\-dd",
                'T' => @"HH\:mm\:ss",
                '%' => @"\%",
                _ => throw Refusal(format),
            });
        }

        return exact.ToString();
    }

    private static SortException Refusal(string format) =>
        new($"--date-format {Excerpt.Of(format)} is not understood; "
            + "give dmy, mdy, ymd, or a pattern with a year and a month such as %d/%m/%Y or dd/MM/yyyy");
}
