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

    // Dates with no year fall in the first leap year, before all that have one.
    private const int NoYear = 4;

    private static readonly string[] s_months =
        ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"];

    private static readonly string[] s_weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    private static readonly string[] s_fillers = ["t", "st", "nd", "rd", "th", "at", "of"];

    /// <summary>The moment that the UTF-8 text names, or null.</summary>
    public static Instant? Parse(ReadOnlySpan<byte> text, DateOrder order, Spellings spellings = Spellings.Extended)
    {
        Span<Part> parts = [default, default, default];
        var (count, month, time, lateOffset) = (0, 0, (Instant?)null, 0);
        text = spellings >= Spellings.Extended && text is [(byte)'[', .. var inside, (byte)']'] ? inside : text;
        var cursor = new DateCursor(text, spellings);
        while (cursor.SkipBlanks())
        {
            var digits = cursor.DigitsAhead;
            var isWhole = count == (month > 0 ? 2 : 3);
            if (digits is 1 or 2 && (cursor[digits] == ':'
                ? !(cursor.IsExtended && IsInDate(text, cursor.Position, parts[..count]))
                : cursor[digits] == '.' && cursor[digits + 3] == '.' && isWhole && cursor.IsExtended))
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
                var before = cursor.AtStart ? '\0' : (char)text[cursor.Position - 1];
                parts[count++] = new Part(cursor.Number(digits), digits, TakeUnit(ref cursor) ? '-' : cursor[0], before);
            }
            else if (char.IsAsciiLetter(cursor[0]))
            {
                var atWord = cursor;
                var word = cursor.Word();
                if (count > 0 && IsFiller(word))
                {
                    continue;
                }

                if ((month > 0 || (month = 1 + Abbreviated(s_months, word)) == 0) && Abbreviated(s_weekdays, word) < 0)
                {
                    cursor = atWord;
                    if (!isWhole || !TimeText.TakeLastZone(ref cursor, out lateOffset))
                    {
                        return null;
                    }
                }
            }
            else if (isWhole && (cursor[0] == '+' || (cursor[0] == '-' && time is not null))
                && TimeText.TakeLastZone(ref cursor, out lateOffset))
            {
                break;
            }
            else if (cursor.AtStart || !(cursor.Take('-') || cursor.Take('/') || cursor.Take('.') || cursor.Take(',')
                || (count > 0 && cursor.Take(':')) || (cursor.IsExtended && (isWhole ? cursor.Take('_') : month > 0 && cursor.Take('\'')))))
            {
                return null;
            }
        }

        if (count == 0)
        {
            return month == 0 ? time : null;
        }

        var day = month == 0 ? OfNumbers(parts[..count], order, cursor.IsExtended)
            : parts[..count] is [{ Digits: < 4 } only] && cursor.IsExtended ? WithOneNumber(only, month, time is not null)
            : WithMonthName(parts[..count], month, order);
        var clock = time.GetValueOrDefault();
        return day < 0 ? null : clock with { Seconds = clock.Seconds - lateOffset + ((long)day * Instant.SecondsPerDay) };
    }

    /// <summary>The month, from 1, of a date that was written without a year; 0 for any other.</summary>
    public static int MonthWithoutYear(Instant instant) =>
        DateOnly.FromDayNumber((int)Math.Clamp(instant.Seconds / Instant.SecondsPerDay, 0, 366 * NoYear)) is { Year: NoYear } date
            ? date.Month
            : 0;

    public static bool IsMonth(ReadOnlySpan<byte> word) => Abbreviated(s_months, word) >= 0;

    // Whether two digits before a colon belong to the date: the year of SAS's 03FEB20:13:05:00, or the month of Exif's 2020:02:03.
    private static bool IsInDate(ReadOnlySpan<byte> text, int at, ReadOnlySpan<Part> parts) =>
        parts is [var first] && (first is { Digits: 4, Next: ':' }
            || (char.IsAsciiLetter(first.Next) && char.IsAsciiLetter((char)text[at - 1])));

    // The words for year, month and day in Chinese, Japanese and Korean.
    private static bool TakeUnit(ref DateCursor cursor) =>
        cursor[0] > '\x7F' && cursor.IsExtended && (cursor.Take("年"u8) || cursor.Take("月"u8) || cursor.Take("日"u8)
            || cursor.Take("년"u8) || cursor.Take("월"u8) || cursor.Take("일"u8));

    // Spreadsheets write a month as Apr-20 and a day as 20-Apr. Logs write a day as Apr 20.
    private static int WithOneNumber(Part number, int month, bool hasTime) =>
        !hasTime && number is { Digits: 2, Before: '-' or '/' or '\'' }
            ? Day(number, month, 1)
            : char.IsAsciiLetter(number.Before) ? -1 : Day(new Part(NoYear, 4, '-'), month, number.Value);

    private static int WithMonthName(ReadOnlySpan<Part> parts, int month, DateOrder order) => parts switch
    {
        [{ Digits: 4 } year] => Day(year, month, 1),
        [var year, { Digits: < 4 } day] when year.Digits == 4 || order == DateOrder.YearFirst => Day(year, month, day.Value),
        [{ Digits: < 4 } day, var year] => Day(year, month, day.Value),
        _ => -1,
    };

    private static int OfNumbers(ReadOnlySpan<Part> parts, DateOrder order, bool isExtended) => parts switch
    {
        [{ Digits: 4, Next: ':' } year, { Next: ':' } month, { Digits: 2 } day] when isExtended => Day(year, month.Value, day.Value),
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

    // A number in a date, with the characters on either side of it.
    private readonly record struct Part(int Value, int Digits, char Next, char Before = '\0');
}
