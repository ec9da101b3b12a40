using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>Reads a time of day with its zone.</summary>
internal static class TimeText
{
    private const int NanosecondDigits = 9;

    // The basic spellings know only the first of the zones: those of RFC 5322, and Central Europe's.
    private const int BasicZones = 14;

    private static readonly (string Name, double Hours)[] s_zones =
    [
        ("z", 0), ("utc", 0), ("gmt", 0), ("ut", 0), ("cet", 1), ("cest", 2),
        ("est", -5), ("edt", -4), ("cst", -6), ("cdt", -5), ("mst", -7), ("mdt", -6), ("pst", -8), ("pdt", -7),
        ("wet", 0), ("west", 1), ("bst", 1), ("met", 1), ("mest", 2), ("eet", 2), ("eest", 3), ("msk", 3),
        ("wat", 1), ("cat", 2), ("sast", 2), ("eat", 3), ("idt", 3), ("pkt", 5), ("ist", 5.5), ("wib", 7), ("hkt", 8), ("sgt", 8),
        ("jst", 9), ("kst", 9), ("awst", 8), ("acst", 9.5), ("acdt", 10.5), ("aest", 10), ("aedt", 11), ("nzst", 12), ("nzdt", 13),
        ("hst", -10), ("akst", -9), ("akdt", -8), ("ast", -4), ("adt", -3), ("nst", -3.5), ("ndt", -2.5), ("brt", -3), ("art", -3),
    ];

    /// <summary>The time from midnight UTC, or null if there is none at the cursor.</summary>
    /// <param name="cursor">At <c>9:30</c>, at <c>09.30.00</c> or, if <paramref name="compact"/>, at <c>0930</c> or <c>093000</c>.</param>
    /// <param name="compact">The time has no colons.</param>
    public static Instant? Read(ref DateCursor cursor, bool compact)
    {
        var hour = cursor.Number(compact ? 2 : cursor.DigitsAhead);
        var separator = cursor[0];
        if (compact ? cursor.DigitsAhead is not (2 or 4) : !cursor.Take(separator) || cursor.DigitsAhead != 2)
        {
            return null;
        }

        var (minute, second, nanoseconds) = (cursor.Number(2), 0, 0);
        if (compact ? cursor.DigitsAhead == 2 : cursor.Take(separator))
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

    /// <summary>Takes a zone that ends the text, as one does after the year in git's and PostgreSQL's dates.</summary>
    public static bool TakeLastZone(ref DateCursor cursor, out int offset)
    {
        var ahead = cursor;
        var zone = cursor.IsExtended ? ZoneOffset(ref ahead) : null;
        var isLast = zone is not null && !ahead.SkipBlanks();
        offset = isLast ? zone.GetValueOrDefault() : 0;
        cursor = isLast ? ahead : cursor;
        return isLast;
    }

    private static int Fraction(ref DateCursor cursor)
    {
        // SQL Server puts a colon before the milliseconds.
        var hasColon = cursor.IsExtended && cursor[0] == ':' && char.IsAsciiDigit(cursor[3]) && !char.IsAsciiDigit(cursor[4]);
        if (!char.IsAsciiDigit(cursor[1]) || !(cursor.Take('.') || cursor.Take(',') || (hasColon && cursor.Take(':'))))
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
        SkipGoSuffix(ref cursor);
        return hours < 24 && minutes < 60 ? (sign == '-' ? -60 : 60) * ((hours * 60) + minutes) : null;
    }

    // After the offset, Go prints the zone's name, or the offset again if it has none, and then perhaps its monotonic clock.
    private static void SkipGoSuffix(ref DateCursor cursor)
    {
        var ahead = cursor;
        if (!cursor.IsExtended || !ahead.SkipBlanks())
        {
            return;
        }

        if (ahead.Take('+') || ahead.Take('-'))
        {
            ahead.Skip(ahead.DigitsAhead);
        }
        else if (char.IsAsciiLetterUpper(ahead[0]) && char.IsAsciiLetterUpper(ahead[2]))
        {
            ahead.Word();
        }

        if (ahead.SkipBlanks() && ahead.Take("m="u8) && (ahead.Take('+') || ahead.Take('-')))
        {
            ahead.Skip(ahead.DigitsAhead);
            Fraction(ref ahead);
        }

        cursor = ahead.SkipBlanks() ? cursor : ahead;
    }

    private static int NamedZone(ref DateCursor cursor)
    {
        var ahead = cursor;
        var word = ahead.Word();
        for (var i = 0; i < (cursor.IsExtended ? s_zones.Length : BasicZones) && !word.IsEmpty; i++)
        {
            if (Ascii.EqualsIgnoreCase(word, s_zones[i].Name))
            {
                cursor = ahead;
                cursor.SkipRemark();
                return (int)(s_zones[i].Hours * 3600);
            }
        }

        return 0;
    }
}
