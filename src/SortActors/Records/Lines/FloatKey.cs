using System.Buffers.Binary;
using System.Text;

namespace HistoSort.Records.Lines;

/// <summary>Keys for <c>-g</c>: what C's <c>strtold</c> reads at the start of the text.</summary>
internal static class FloatKey
{
    private const byte NoNumber = 0, NotANumber = 1, Negative = 2, Zero = 3, Positive = 4;
    private const int Length = 11;

    public static int Encode(ReadOnlySpan<byte> text, ReadOnlySpan<byte> point, Span<byte> key)
    {
        text = SkipSpace(text);
        var negative = text is [(byte)'-', ..];
        text = text is [(byte)'-' or (byte)'+', ..] ? text[1..] : text;
        if (!TryRead(text, point, out var value))
        {
            key[0] = StartsWith(text, "nan"u8) ? NotANumber : NoNumber;
            if (key[0] == NoNumber)
            {
                return 1;
            }

            // GNU sort orders NaNs by their bytes in memory.
            BinaryPrimitives.WriteUInt64LittleEndian(key[1..], Payload(text[3..]) | (3UL << 62));
            key[9] = (byte)(negative ? 1 : 0);
            return 10;
        }

        if (value.Mantissa == 0)
        {
            key[0] = Zero;
            return 1;
        }

        var flip = negative ? ulong.MaxValue : 0;
        key[0] = negative ? Negative : Positive;
        BinaryPrimitives.WriteUInt16BigEndian(key[1..], (ushort)((uint)value.Exponent ^ flip));
        BinaryPrimitives.WriteUInt64BigEndian(key[3..], value.Mantissa ^ flip);
        return Length;
    }

    /// <summary>The length of the number that starts the text, with the space before it; 0 if there is none.</summary>
    public static int LengthOf(ReadOnlySpan<byte> text, ReadOnlySpan<byte> point)
    {
        var rest = SkipSpace(text);
        rest = rest is [(byte)'-' or (byte)'+', ..] ? rest[1..] : rest;
        var length = rest is [(byte)'0', (byte)'x' or (byte)'X', ..] && Numeral.TryRead(rest[2..], point, hex: true, out var numeral)
            ? 2 + numeral.TextLength
            : Numeral.TryRead(rest, point, hex: false, out numeral) ? numeral.TextLength
            : StartsWith(rest, "infinity"u8) ? 8
            : StartsWith(rest, "inf"u8) || StartsWith(rest, "nan"u8) ? 3 : 0;
        return length == 0 ? 0 : text.Length - rest.Length + length;
    }

    private static ReadOnlySpan<byte> SkipSpace(ReadOnlySpan<byte> text)
    {
        while (text is [(byte)' ' or (>= (byte)'\t' and <= (byte)'\r'), ..])
        {
            text = text[1..];
        }

        return text;
    }

    private static bool TryRead(ReadOnlySpan<byte> text, ReadOnlySpan<byte> point, out LongDouble value)
    {
        if (text is [(byte)'0', (byte)'x' or (byte)'X', ..] && Numeral.TryRead(text[2..], point, hex: true, out var numeral))
        {
            value = LongDouble.FromHex(numeral);
            return true;
        }

        if (Numeral.TryRead(text, point, hex: false, out numeral))
        {
            value = LongDouble.FromDecimal(numeral);
            return true;
        }

        value = LongDouble.Infinity;
        return StartsWith(text, "inf"u8);
    }

    // The number in "nan(...)", written as in C; 0 if there is none.
    private static ulong Payload(ReadOnlySpan<byte> text)
    {
        var close = text.IndexOf((byte)')');
        if (close < 0 || text[0] != '(')
        {
            return 0;
        }

        var digits = text[1..close];
        var radix = StartsWith(digits, "0x"u8) ? 16u : digits is [(byte)'0', ..] ? 8u : 10u;
        UInt128 payload = 0;
        foreach (var digit in digits[(radix == 16 ? 2 : 0)..])
        {
            if (!char.IsAsciiHexDigit((char)digit) || Numeral.ValueOf(digit) >= radix)
            {
                return 0;
            }

            payload = UInt128.Min(ulong.MaxValue, (payload * radix) + Numeral.ValueOf(digit));
        }

        return (ulong)payload;
    }

    private static bool StartsWith(ReadOnlySpan<byte> text, ReadOnlySpan<byte> word) =>
        text.Length >= word.Length && Ascii.EqualsIgnoreCase(text[..word.Length], word);
}

/// <summary>The digits of a floating-point literal, read as one whole number with no leading zeros.</summary>
internal readonly ref struct Numeral
{
    private readonly ReadOnlySpan<byte> _integer;
    private readonly ReadOnlySpan<byte> _fraction;

    private Numeral(ReadOnlySpan<byte> integer, ReadOnlySpan<byte> fraction, long exponent)
    {
        _integer = integer.TrimStart((byte)'0');
        _fraction = _integer.IsEmpty ? fraction.TrimStart((byte)'0') : fraction;
        Exponent = exponent;
    }

    /// <summary>The power that the whole number is multiplied by: of ten, or of two in a hexadecimal literal.</summary>
    public long Exponent { get; }

    /// <summary>The bytes that the literal takes in its text.</summary>
    public int TextLength { get; private init; }

    public int Length => _integer.Length + _fraction.Length;

    public uint this[int index] => ValueOf(index < _integer.Length ? _integer[index] : _fraction[index - _integer.Length]);

    public static uint ValueOf(byte digit) => (uint)((digit & 15) + (9 * (digit >> 6)));

    public static bool TryRead(ReadOnlySpan<byte> text, ReadOnlySpan<byte> point, bool hex, out Numeral numeral)
    {
        var length = text.Length;
        var integer = TakeDigits(text, hex);
        text = text[integer.Length..];
        var fraction = ReadOnlySpan<byte>.Empty;
        if (point is [var mark] ? text.StartsWith(mark) : text.StartsWith(point))
        {
            fraction = TakeDigits(text[point.Length..], hex);
            text = text[(fraction.Length + point.Length)..];
        }

        var exponent = !text.IsEmpty && (text[0] | 32) == (hex ? 'p' : 'e') ? TakeExponent(ref text) : 0;
        numeral = new Numeral(integer, fraction, exponent - (fraction.Length * (hex ? 4L : 1L))) { TextLength = length - text.Length };
        return integer.Length + fraction.Length > 0;
    }

    /// <summary>Whether a digit from <paramref name="index"/> on is not zero.</summary>
    public bool HasMoreFrom(int index) =>
        _integer[Math.Min(index, _integer.Length)..].ContainsAnyExcept((byte)'0')
        || _fraction[Math.Clamp(index - _integer.Length, 0, _fraction.Length)..].ContainsAnyExcept((byte)'0');

    private static ReadOnlySpan<byte> TakeDigits(ReadOnlySpan<byte> text, bool hex)
    {
        var end = LineScan.SkipDigits(text, 0);
        while (hex && end < text.Length && char.IsAsciiHexDigit((char)text[end]))
        {
            end++;
        }

        return text[..end];
    }

    // Without digits, the letter is no part of the literal.
    private static long TakeExponent(ref ReadOnlySpan<byte> text)
    {
        // Far enough out of range that no number of digits brings it back.
        const long Saturated = 1L << 40;
        var exponent = 0L;
        var start = text is [_, (byte)'-' or (byte)'+', ..] ? 2 : 1;
        var digits = TakeDigits(text[start..], hex: false);
        foreach (var digit in digits)
        {
            exponent = Math.Min(Saturated, (exponent * 10) + (digit & 15));
        }

        exponent = text is [_, (byte)'-', ..] ? -exponent : exponent;
        text = digits.IsEmpty ? text : text[(start + digits.Length)..];
        return exponent;
    }
}
