using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>Reads a time of day with its zone.</summary>
internal static class TimeText
{
    private const int NanosecondDigits = 9;

    // The zones of RFC 5322, and Central Europe's.
    private static readonly (string Name, int Hours)[] s_zones =
    [
        ("z", 0), ("utc", 0), ("gmt", 0), ("ut", 0), ("cet", 1), ("cest", 2),
        ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7), ("mdt", -6), ("pst", -8), ("pdt", -7),
    ];

    /// <summary>The time from midnight UTC, or null if there is none at the cursor.</summary>
    /// <param name="cursor">At <c>9:30</c> or, if <paramref name="compact"/>, at <c>0930</c> or <c>093000</c>.</param>
    /// <param name="compact">The time has no colons.</param>
    public static Instant? Read(ref DateCursor cursor, bool compact)
    {
        var hour = cursor.Number(compact ? 2 : cursor.DigitsAhead);
        if (compact ? cursor.DigitsAhead is not (2 or 4) : !cursor.Take(':') || cursor.DigitsAhead != 2)
        {
            return null;
        }

        var (minute, second, nanoseconds) = (cursor.Number(2), 0, 0);
        if (compact ? cursor.DigitsAhead == 2 : cursor.Take(':'))
        {
            if (cursor.DigitsAhead != 2)
            {
                return null;
            }

            second = cursor.Number(2);
            nanoseconds = Fraction(ref cursor);
        }

        cursor.SkipBlanks();
        if (Afternoon(ref cursor) is { } afternoon)
        {
            if (hour > 12)
            {
                return null;
            }

            hour = (hour % 12) + (afternoon ? 12 : 0);
        }

        var seconds = (hour * 3600) + (minute * 60) + second;
        return minute < 60 && second <= 60 && seconds <= Instant.SecondsPerDay && ZoneOffset(ref cursor) is { } offset
            ? new Instant(seconds - offset, nanoseconds)
            : null;
    }

    private static int Fraction(ref DateCursor cursor)
    {
        if (!char.IsAsciiDigit(cursor[1]) || !(cursor.Take('.') || cursor.Take(',')))
        {
            return 0;
        }

        var digits = Math.Min(cursor.DigitsAhead, NanosecondDigits);
        var value = cursor.Number(digits);
        cursor.Skip(cursor.DigitsAhead);
        for (; digits < NanosecondDigits; digits++)
        {
            value *= 10;
        }

        return value;
    }

    private static bool? Afternoon(ref DateCursor cursor)
    {
        var ahead = cursor;
        var half = cursor[0] | 0x20;
        if (half is not ('a' or 'p'))
        {
            return null;
        }

        ahead.Skip(1);
        ahead.Take('.');
        if (ahead.Word() is not [(byte)'m' or (byte)'M'])
        {
            return null;
        }

        ahead.Take('.');
        ahead.SkipBlanks();
        cursor = ahead;
        return half == 'p';
    }

    // In seconds: 0 where no zone is given, null where it is broken.
    private static int? ZoneOffset(ref DateCursor cursor)
    {
        var named = NamedZone(ref cursor);
        var sign = cursor[0];
        if (sign is not ('+' or '-'))
        {
            return named;
        }

        cursor.Skip(1);
        var digits = cursor.DigitsAhead;
        if (named != 0 || digits is not (1 or 2 or 4))
        {
            return null;
        }

        var hours = cursor.Number(Math.Min(digits, 2));
        var minutes = (digits == 4 || cursor.Take(':')) && cursor.DigitsAhead == 2 ? cursor.Number(2) : 0;

        // The offset has said it all, so a zone's name after it adds nothing.
        cursor.SkipBlanks();
        NamedZone(ref cursor);
        cursor.SkipRemark();
        return hours < 24 && minutes < 60 ? (sign == '-' ? -60 : 60) * ((hours * 60) + minutes) : null;
    }

    private static int NamedZone(ref DateCursor cursor)
    {
        var ahead = cursor;
        var word = ahead.Word();
        for (var i = 0; i < s_zones.Length && !word.IsEmpty; i++)
        {
            if (Ascii.EqualsIgnoreCase(word, s_zones[i].Name))
            {
                cursor = ahead;
                cursor.SkipRemark();
                return s_zones[i].Hours * 3600;
            }
        }

        return 0;
    }
}
