using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Records.Keys;

namespace HistoSort.Records.Columns;

/// <summary>Reads numbers as people and programs write them, exactly and at any length.</summary>
internal static class NumberText
{
    // More would pass the range of KeyEncoding.Decimal.
    private const int MaxExponentDigits = 18;

    private const int MaxFullWidthCharacters = 128;

    private static readonly byte[][] s_minuses = Utf8("-", "\u2212");
    private static readonly byte[][] s_currencies = Utf8("$", "€", "£", "¥", "₹");
    private static readonly byte[][] s_groupMarks = Utf8(" ", "\u00A0", "\u202F", "\u2009", "'", "\u2019");

    /// <summary>Writes a number's key and returns its length, or 0 if the text is no number.</summary>
    /// <param name="text">UTF-8, not empty.</param>
    /// <param name="mark">The decimal mark, a point or a comma. The other one groups digits.</param>
    /// <param name="column">The direction.</param>
    /// <param name="key">Room of <see cref="ColumnKey.MaxLength"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Encode(ReadOnlySpan<byte> text, byte mark, in ColumnKey column, Span<byte> key)
    {
        var negative = text[0] == '-';
        var digits = negative ? text[1..] : text;
        var whole = Digits(digits);
        var fraction = whole < digits.Length && digits[whole] == mark ? digits[(whole + 1)..] : digits[whole..];
        return whole > 0 && Digits(fraction) == fraction.Length
            ? column.Directed(key, KeyEncoding.Decimal(negative, digits[..whole], fraction, 0, key))
            : Decorated(Blanks.Trim(text), mark, column, key);
    }

    // East Asian keyboards type digits and signs in their full-width forms, U+FF01 to U+FF5E.
    private static int FullWidth(ReadOnlySpan<byte> text, byte mark, in ColumnKey column, Span<byte> key)
    {
        Span<byte> narrow = stackalloc byte[MaxFullWidthCharacters];
        var length = 0;
        for (int size; !text.IsEmpty; text = text[size..])
        {
            Rune.DecodeFromUtf8(text, out var rune, out size);
            if (length == narrow.Length || !(rune.IsAscii || rune.Value is >= 0xFF01 and <= 0xFF5E))
            {
                return 0;
            }

            narrow[length++] = (byte)(rune.IsAscii ? rune.Value : rune.Value - 0xFEE0);
        }

        return Decorated(narrow[..length], mark, column, key);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Digits(ReadOnlySpan<byte> text)
    {
        var count = 0;
        while (count < text.Length && char.IsAsciiDigit((char)text[count]))
        {
            count++;
        }

        return count;
    }

    // Signs on either side, accountants' brackets, a currency sign, per cent.
    private static int Decorated(ReadOnlySpan<byte> text, byte mark, in ColumnKey column, Span<byte> key)
    {
        if (text.Contains((byte)0xEF))
        {
            return FullWidth(text, mark, column, key);
        }

        var currency = TakeFirst(ref text, s_currencies);
        bool negative;
        if (text is [(byte)'(', .. var inside, (byte)')'])
        {
            negative = true;
            text = inside;
        }
        else if (text is [(byte)'+', .. var rest])
        {
            negative = false;
            text = rest;
        }
        else
        {
            negative = TakeFirst(ref text, s_minuses) || TakeLast(ref text, s_minuses);
        }

        currency = currency || TakeFirst(ref text, s_currencies) || TakeLast(ref text, s_currencies);
        if (!currency && text is [.. var share, (byte)'%'])
        {
            return Magnitude(Blanks.Trim(share), negative, -2, mark, column, key);
        }

        return Ascii.EqualsIgnoreCase(text, "nan"u8) ? ColumnKey.NaN(key)
            : Ascii.EqualsIgnoreCase(text, "inf"u8) || Ascii.EqualsIgnoreCase(text, "infinity"u8) || text.SequenceEqual("∞"u8)
                ? column.Infinity(negative, key)
            : Magnitude(text, negative, 0, mark, column, key);
    }

    private static int Magnitude(ReadOnlySpan<byte> text, bool negative, long exponent, byte mark, in ColumnKey column, Span<byte> key)
    {
        // The far end of the key's room holds the whole part without its group marks.
        var whole = key[^text.Length..];
        whole = whole[..TakeWhole(ref text, mark, whole)];
        ReadOnlySpan<byte> fraction = default;
        if (text.StartsWith(mark))
        {
            fraction = text.Slice(1, Digits(text[1..]));
            text = text[(1 + fraction.Length)..];
        }

        if (whole.IsEmpty && fraction.IsEmpty)
        {
            return 0;
        }

        if (!text.IsEmpty)
        {
            if (Exponent(text) is not { } power)
            {
                return 0;
            }

            exponent += power;
        }

        return column.Directed(key, KeyEncoding.Decimal(negative, whole, fraction, exponent, key));
    }

    // Groups of three; with commas also the Indian 12,34,567. Anything else is left in the text.
    private static int TakeWhole(ref ReadOnlySpan<byte> text, byte mark, Span<byte> digits)
    {
        var count = Digits(text);
        text[..count].CopyTo(digits);
        text = text[count..];
        if (count is 0 or > 3 || digits[0] == '0')
        {
            return count;
        }

        var groupMark = text[..(text.StartsWith(mark == '.' ? (byte)',' : (byte)'.') ? 1 : Starting(text, s_groupMarks))];
        while (!groupMark.IsEmpty && text.StartsWith(groupMark))
        {
            var rest = text[groupMark.Length..];
            var group = Digits(rest);
            if (group != 3 && !(group == 2 && groupMark[0] == ',' && rest[group..].StartsWith(groupMark)))
            {
                break;
            }

            rest[..group].CopyTo(digits[count..]);
            count += group;
            text = rest[group..];
        }

        return count;
    }

    private static long? Exponent(ReadOnlySpan<byte> text)
    {
        if (text is not [(byte)'e' or (byte)'E', var first, ..])
        {
            return null;
        }

        var digits = text[(first is (byte)'-' or (byte)'+' ? 2 : 1)..];
        if (digits.IsEmpty || Digits(digits) != digits.Length || digits.TrimStart((byte)'0').Length > MaxExponentDigits)
        {
            return null;
        }

        long value = 0;
        foreach (var digit in digits)
        {
            value = (value * 10) + (digit - '0');
        }

        return first == '-' ? -value : value;
    }

    private static int Starting(ReadOnlySpan<byte> text, byte[][] signs)
    {
        foreach (var sign in signs)
        {
            if (text.StartsWith(sign))
            {
                return sign.Length;
            }
        }

        return 0;
    }

    private static bool TakeFirst(ref ReadOnlySpan<byte> text, byte[][] signs)
    {
        var length = Starting(text, signs);
        text = Blanks.Trim(text[length..]);
        return length > 0;
    }

    private static bool TakeLast(ref ReadOnlySpan<byte> text, byte[][] signs)
    {
        foreach (var sign in signs)
        {
            if (text.EndsWith(sign))
            {
                text = Blanks.Trim(text[..^sign.Length]);
                return true;
            }
        }

        return false;
    }

    private static byte[][] Utf8(params string[] signs) => Array.ConvertAll(signs, Encoding.UTF8.GetBytes);
}
