using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>How to read a date of three numbers that does not start with a year of four digits.</summary>
internal enum DateOrder : byte
{
    /// <summary>Only dates that can be read one way fit.</summary>
    Unknown,
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// <summary>Reads the usual spellings of a date, a time, or both. One with no zone is in UTC.</summary>
internal static class DateText
{
    // POSIX's rule for a year of two digits.
    private const int FirstYearOfLastCentury = 69;

    private static readonly string[] s_months =
        ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"];

    private static readonly string[] s_weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    private static readonly string[] s_fillers = ["t", "st", "nd", "rd", "th", "at", "of"];

    /// <summary>The moment that the UTF-8 text names, or null.</summary>
    public static Instant? Parse(ReadOnlySpan<byte> text, DateOrder order)
    {
        Span<Part> parts = [default, default, default];
        var (count, month, time) = (0, 0, (Instant?)null);
        var cursor = new DateCursor(text);
        while (cursor.SkipBlanks())
        {
            var digits = cursor.DigitsAhead;
            if (digits is 1 or 2 && cursor[digits] == ':')
            {
                if (time is not null || (time = TimeText.Read(ref cursor, compact: false)) is null)
                {
                    return null;
                }
            }
            else if (digits is 8 or 12 or 14 && count == 0)
            {
                (parts[0], parts[1], parts[2], count) =
                    (new(cursor.Number(4), 4, '-'), new(cursor.Number(2), 2, '-'), new(cursor.Number(2), 2, '-'), 3);
                if ((digits > 8 || (cursor.Take('T') && cursor.DigitsAhead > 2))
                    && (time = TimeText.Read(ref cursor, compact: true)) is null)
                {
                    return null;
                }
            }
            else if (digits is 1 or 2 or 4 && count < parts.Length)
            {
                parts[count++] = new Part(cursor.Number(digits), digits, cursor[0]);
            }
            else if (char.IsAsciiLetter(cursor[0]))
            {
                var word = cursor.Word();
                if (count > 0 && IsFiller(word))
                {
                    continue;
                }

                if ((month > 0 || (month = 1 + Abbreviated(s_months, word)) == 0) && Abbreviated(s_weekdays, word) < 0)
                {
                    return null;
                }
            }
            else if (cursor.AtStart || !(cursor.Take('-') || cursor.Take('/') || cursor.Take('.') || cursor.Take(',')
                || (count > 0 && cursor.Take(':'))))
            {
                return null;
            }
        }

        if (count == 0)
        {
            return month == 0 ? time : null;
        }

        var day = month > 0 ? WithMonthName(parts[..count], month, order) : OfNumbers(parts[..count], order);
        var clock = time.GetValueOrDefault();
        return day < 0 ? null : clock with { Seconds = clock.Seconds + ((long)day * Instant.SecondsPerDay) };
    }

    private static int WithMonthName(ReadOnlySpan<Part> parts, int month, DateOrder order) => parts switch
    {
        [{ Digits: 4 } year] => Day(year, month, 1),
        [var year, { Digits: < 4 } day] when year.Digits == 4 || order == DateOrder.YearFirst => Day(year, month, day.Value),
        [{ Digits: < 4 } day, var year] => Day(year, month, day.Value),
        _ => -1,
    };

    private static int OfNumbers(ReadOnlySpan<Part> parts, DateOrder order) => parts switch
    {
        [{ Digits: 4 } year] => Day(year, 1, 1),
        [{ Digits: 4, Next: '-' or '/' } year, { Digits: < 4 } month] => Day(year, month.Value, 1),
        [{ Digits: < 4, Next: '-' or '/' } month, { Digits: 4 } year] => Day(year, month.Value, 1),
        [{ Next: '-' or '/' or '.' or ' ' } first, { Digits: < 4 } second, var third] when second.Next == first.Next =>
            OfThree(first, second, third, order),
        _ => -1,
    };

    private static int OfThree(Part first, Part second, Part third, DateOrder order)
    {
        if (first.Digits == 4 || (order == DateOrder.YearFirst && third.Digits < 4))
        {
            return third.Digits < 4 ? Day(first, second.Value, third.Value) : -1;
        }

        // 1.2.10 is a version, and 10 11 12 is anything.
        if (third.Digits < 4 && (first.Next == ' ' || (first.Next == '.' && first.Digits + second.Digits < 4)))
        {
            return -1;
        }

        var (dayFirst, monthFirst) = (Day(third, second.Value, first.Value), Day(third, first.Value, second.Value));
        return order switch
        {
            DateOrder.DayFirst => dayFirst,
            DateOrder.MonthFirst => monthFirst,

            // Where dates are written with dots, the day comes first.
            _ when dayFirst >= 0 && (monthFirst < 0 || monthFirst == dayFirst || first.Next == '.') => dayFirst,
            _ => dayFirst < 0 ? monthFirst : -1,
        };
    }

    // Days since the start of the year 1, or -1 if there is no such day.
    private static int Day(Part yearPart, int month, int day)
    {
        var year = yearPart.Digits switch
        {
            4 => yearPart.Value,
            2 => yearPart.Value + (yearPart.Value < FirstYearOfLastCentury ? 2000 : 1900),
            _ => 0,
        };
        return year > 0 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            ? new DateOnly(year, month, day).DayNumber
            : -1;
    }

    private static bool IsFiller(ReadOnlySpan<byte> word)
    {
        foreach (var filler in s_fillers)
        {
            if (Ascii.EqualsIgnoreCase(word, filler))
            {
                return true;
            }
        }

        return false;
    }

    private static int Abbreviated(string[] names, ReadOnlySpan<byte> word)
    {
        for (var i = 0; i < names.Length && word.Length >= 3; i++)
        {
            if (word.Length <= names[i].Length && Ascii.EqualsIgnoreCase(word, names[i].AsSpan(0, word.Length)))
            {
                return i;
            }
        }

        return -1;
    }

    // A number in a date, with the character that follows it.
    private readonly record struct Part(int Value, int Digits, char Next);
}
