using System.Buffers;
using System.Globalization;
using System.Text;

namespace HistoSort.Records.Columns;

/// <summary>Recognises text that a person would take for a number or a date, whether or not it can be read as one.</summary>
internal static class Lookalikes
{
    private const int MaxBytes = 80, MaxUnitLetters = 4, MaxHexDigits = 16, MaxRemarkBytes = 16;

    private static readonly SearchValues<byte> s_separators = SearchValues.Create(" -/.:$"u8);
    private static readonly SearchValues<byte> s_numberBytes = SearchValues.Create("0123456789.,"u8);
    private static readonly SearchValues<byte> s_hexDigits = SearchValues.Create("0123456789abcdefABCDEF"u8);

    /// <summary>True of <c>12 kg</c>, <c>3 févr. 2020</c> and <c>Q1 2020</c>; false of addresses, phone numbers and most codes.</summary>
    public static bool IsNumberOrDate(ReadOnlySpan<byte> text)
    {
        text = Unwrapped(Blanks.Trim(text));
        if (!text.ContainsAnyInRange((byte)'0', (byte)'9') || text.Length > MaxBytes)
        {
            return DateText.IsMonth(text) || IsInOtherDigits(text);
        }

        // A single word, as most identifiers are, is not worth trying every spelling on.
        var isWord = char.IsAsciiLetter((char)text[0]) && !text.ContainsAny(s_separators);
        return IsPeriod(text) || DurationText.IsMatch(text)
            || (!isWord && (IsQuantity(text) || IsLabelledNumber(text) || IsHex(text) || IsInGroups(text) || IsDate(text)
                || TypeInference.TypeOf(text.ToArray()) != ColumnType.Text));
    }

    /// <summary>
    /// The length that all these values share, if they differ only in digits that run from the most significant to the least,
    /// as postal codes and <c>2020-W05</c> do. Text order is right for those. Otherwise 0.
    /// </summary>
    public static int OrderedLength(IEnumerable<byte[]> values)
    {
        byte[]? first = null;
        foreach (var value in values)
        {
            first ??= value;
            if (value.Length != first.Length
                || !((IsHex(first) && IsHex(value))
                    || value.Zip(first).All(pair => pair.First == pair.Second || (IsDigit(pair.First) && IsDigit(pair.Second)))))
            {
                return 0;
            }
        }

        var text = Unwrapped(first);
        return !text.IsEmpty && (Digits(text) == text.Length || (Digits(text) == 4 && IsYear(text)) || IsInGroups(text)
            || (IsDigit(text[0]) && (IsQuantity(text) || IsLabelledNumber(text))) || IsHex(text)
            || (text[0] != '-' && DurationText.IsMatch(text))) ? first!.Length : 0;
    }

    /// <summary>True of <c>12.2019</c>, which is a number too.</summary>
    public static bool IsMonthAndYear(ReadOnlySpan<byte> text) =>
        Blanks.Trim(text) is [.. { Length: 1 or 2 } month, (byte)'.', _, _, _, _] whole && Digits(month) == month.Length
        && int.Parse(month, provider: null) is >= 1 and <= 12 && Digits(whole[^4..]) == 4 && IsYear(whole[^4..]);

    /// <summary>True of <c>31122019</c> and <c>1312020</c>, which are numbers too. False of <c>20191201</c>.</summary>
    public static bool IsDateWithYearLast(ReadOnlySpan<byte> text) =>
        Blanks.Trim(text) is { Length: 7 or 8 } whole && Digits(whole) == whole.Length && IsYear(whole[^4..])
        && Math.DivRem(int.Parse(whole[..^4], provider: null), 100) is var (first, second)
        && Math.Min(first, second) is >= 1 and <= 12 && Math.Max(first, second) <= 31;

    // Spreadsheets guard text as ="9" or '9, and old .NET services write /Date(9)/. Python prints Decimal('9'), and Java /10.0.0.9:80.
    private static ReadOnlySpan<byte> Unwrapped(ReadOnlySpan<byte> text) => text switch
    {
        [(byte)'=', (byte)'"', .. var inside, (byte)'"'] => inside,
        [(byte)'\'', .. var rest] => rest,
        [_, _, _, _, _, _, .. var ticks, (byte)')', (byte)'/'] when text.StartsWith("/Date("u8) => ticks,
        [.. var call, (byte)')'] when (call.StartsWith("Decimal("u8) || call.StartsWith("np."u8) || call.StartsWith("datetime."u8))
            && call.IndexOf((byte)'(') is > 0 and var open => call[(open + 1)..].Trim((byte)'\''),
        [(byte)'/', .. var address] when Digits(address) > 0 && address.Count((byte)'.') == 3 => address,
        _ => text,
    };

    private static bool IsInOtherDigits(ReadOnlySpan<byte> text)
    {
        while (Rune.DecodeFromUtf8(text, out var rune, out var length) == OperationStatus.Done && Rune.IsDigit(rune))
        {
            if ((text = text[length..]).IsEmpty)
            {
                return true;
            }
        }

        return false;
    }

    // As in source code: 1_000_000.
    private static bool IsInGroups(ReadOnlySpan<byte> text) =>
        Digits(text) is >= 1 and <= 3 and var count && (count == text.Length
            || (text[count] == '_' && Digits(text[(count + 1)..]) == 3 && IsInGroups(text[(count + 1)..])));

    // A month or a quarter with a short year: Mar18, 2Q19, Q2 '19 or Q2 FY19.
    private static bool IsPeriod(ReadOnlySpan<byte> text) =>
        text is [.. var name, >= (byte)'0' and <= (byte)'9', >= (byte)'0' and <= (byte)'9']
        && (name is [>= (byte)'1' and <= (byte)'4', (byte)'Q'] || (name.Length == 3 && DateText.IsMonth(name))
            || (name is [(byte)'Q', >= (byte)'1' and <= (byte)'4', _, ..] && !name[2..].ContainsAnyExcept(" '-FY"u8)));

    // A fraction marks a measure or a price, whatever stands beside it: 9.5 sq ft, 9.5 ± 0.2, R 9.50. One letter starts a code: E11.65.
    private static bool IsLabelledNumber(ReadOnlySpan<byte> text)
    {
        var start = text.IndexOfAnyInRange((byte)'0', (byte)'9');
        var label = text[..start].TrimEnd((byte)'-');
        var rest = text[start..].IndexOfAnyExcept(s_numberBytes) is >= 0 and var end ? text[(start + end)..] : default;
        var number = text[start..^rest.Length];
        var decimals = number.LastIndexOfAny(".,"u8) is >= 0 and var mark ? number.Length - mark - 1 : 0;
        return label.IsEmpty
            ? decimals > 0 && rest is [(byte)' ' or (byte)'/', ..] && rest.Length <= MaxRemarkBytes
            : decimals == 2 && rest.IsEmpty && label.Length is > 1 and <= MaxUnitLetters + 1 && !label.ContainsAny("._"u8);
    }

    private static bool IsDigit(byte value) => char.IsAsciiDigit((char)value);

    private static bool IsLetter(byte value) => char.IsAsciiLetter((char)value) || value >= 0x80;

    private static bool IsYear(ReadOnlySpan<byte> text) => text.StartsWith("19"u8) || text.StartsWith("20"u8);

    private static int Digits(ReadOnlySpan<byte> text) =>
        text.IndexOfAnyExceptInRange((byte)'0', (byte)'9') is >= 0 and var end ? end : text.Length;

    // A number, perhaps after a sign such as < and before a short unit.
    private static bool IsQuantity(ReadOnlySpan<byte> text)
    {
        Rune.DecodeFromUtf8(text, out var sign, out var length);
        var hasSign = Rune.GetUnicodeCategory(sign) is UnicodeCategory.CurrencySymbol or UnicodeCategory.MathSymbol;
        text = text[(hasSign ? length : 0)..].TrimStart("<>=~+-$ "u8);
        var unit = text.IndexOfAnyExcept(s_numberBytes) is >= 0 and var end ? Blanks.TrimStart(text[end..]) : default;
        return Digits(text) > 0 && !unit.ContainsAnyInRange((byte)'0', (byte)'9') && !unit.ContainsAny(" @.-_"u8)
            && Encoding.UTF8.GetCharCount(unit) <= (text[..^unit.Length].EndsWith((byte)' ') ? 2 * MaxUnitLetters : MaxUnitLetters)
            && !(text[..^unit.Length].EndsWith((byte)' ') && unit is [>= (byte)'A' and <= (byte)'Z', >= (byte)'a', >= (byte)'a', ..])
            && !text[..^unit.Length].EndsWith((byte)'.');
    }

    // Longer ones are hashes and addresses.
    private static bool IsHex(ReadOnlySpan<byte> text) =>
        text is [(byte)'0', (byte)'x' or (byte)'X', .. { Length: > 0 and <= MaxHexDigits } digits]
        && !digits.ContainsAnyExcept(s_hexDigits);

    // A year or a time of day, with short numbers and at most a few words around it.
    private static bool IsDate(ReadOnlySpan<byte> text)
    {
        var (years, shortNumbers, longNumbers, words, hasTime) = (0, 0, 0, 0, false);
        for (int at = 0, length; at < text.Length; at += Math.Max(length, 1))
        {
            var rest = text[at..];
            if ((length = Digits(rest)) > 0)
            {
                _ = length == 4 && IsYear(rest) ? years++ : length <= 2 ? shortNumbers++ : hasTime ? 0 : longNumbers++;
                hasTime |= rest[length..] is [(byte)':', .. var minutes] && Digits(minutes) == 2;
                continue;
            }

            while (length < rest.Length && IsLetter(rest[length]))
            {
                length++;
            }

            // A word that is joined to what follows starts a code or a path, such as INV-2020-01.
            if (at == 0 && (rest[0] == '/' || (length > 1 && rest[length..] is not [(byte)' ' or (byte)'.' or (byte)',', ..])))
            {
                return false;
            }

            words += length > 2 && rest[0] < 0xE0 ? 1 : 0;
        }

        // A weekday may stand before the day and the month.
        var hasWeekday = shortNumbers == 1 && IsLetter(text[0]) && text.Length > 4 && Digits(text[^4..]) == 4;

        // Hardware addresses have pairs of digits between colons too.
        return longNumbers == 0 && text.Count((byte)':') <= 4
            && (hasTime ? words <= (years == 1 ? 6 : 1) && (years == 1 || IsDigit(text[0]) || shortNumbers > 3)
                : years == 1 ? words <= (hasWeekday ? 2 : 1) && shortNumbers <= 6
                : years == 0 && shortNumbers is 2 or 3 && IsDigit(text[0]) && words <= 1 && text.ContainsAny("/-."u8) && text.Length <= 12);
    }
}
