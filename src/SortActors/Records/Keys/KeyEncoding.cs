using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace HistoSort.Records.Keys;

/// <summary>
/// Encodes values so that their bytes compare as the values do. No encoding is a prefix of another of its kind, so
/// keys can follow one another and be inverted. Each method returns the bytes that it wrote.
/// </summary>
/// <remarks>
/// A number's first byte lies in 0x10..0xEF, inverted or not. That leaves the bytes on either side to a caller's
/// own marks, such as null, infinity and NaN.
/// </remarks>
internal static class KeyEncoding
{
    /// <summary>The room that <see cref="Int64"/> and <see cref="UInt64"/> need.</summary>
    public const int MaxInteger = 9;

    /// <summary>The whole encoding of the decimal zero.</summary>
    public const byte Zero = 0x80;

    // A positive decimal starts with its exponent: in one byte if it is small, else a mark and an integer.
    private const byte TinyExponent = 0x81, HugeExponent = 0xEF, ExponentZero = 0xA8;

    /// <summary>The room that <see cref="Text"/> needs.</summary>
    public static long MaxText(int length) => (2L * length) + 1;

    /// <summary>The room that <see cref="Decimal"/> needs for this many integer and fraction digits together.</summary>
    public static int MaxDecimal(int digits) => (digits / 2) + MaxInteger + 2;

    /// <summary>Any bytes, in unsigned order with a prefix first. 0 ends the text, so 0 and 1 become 1 1 and 1 2.</summary>
    public static int Text(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var written = 0;
        for (int special; (special = text.IndexOfAny((byte)0, (byte)1)) >= 0; text = text[(special + 1)..])
        {
            text[..special].CopyTo(key[written..]);
            written += special;
            key[written++] = 1;
            key[written++] = (byte)(text[special] + 1);
        }

        text.CopyTo(key[written..]);
        written += text.Length;
        key[written] = 0;
        return written + 1;
    }

    /// <summary>±<paramref name="integer"/>.<paramref name="fraction"/> × 10^<paramref name="exponent"/>, exactly. All zeros tie.</summary>
    /// <param name="negative">The sign.</param>
    /// <param name="integer">ASCII digits, perhaps none, perhaps with leading zeros.</param>
    /// <param name="fraction">ASCII digits, perhaps none, perhaps with trailing zeros.</param>
    /// <param name="exponent">A power of ten within ±2^62.</param>
    /// <param name="key">Where to write.</param>
    public static int Decimal(bool negative, ReadOnlySpan<byte> integer, ReadOnlySpan<byte> fraction, long exponent, Span<byte> key)
    {
        // Bring the value to 0.d...d × 10^exponent, with no zero at either end of the digits.
        integer = integer.TrimStart((byte)'0');
        exponent += integer.Length;
        fraction = fraction.TrimEnd((byte)'0');
        if (integer.IsEmpty)
        {
            var significant = fraction.TrimStart((byte)'0');
            if (significant.IsEmpty)
            {
                key[0] = Zero;
                return 1;
            }

            exponent -= fraction.Length - significant.Length;
            fraction = significant;
        }
        else if (fraction.IsEmpty)
        {
            integer = integer.TrimEnd((byte)'0');
        }

        var written = Exponent(exponent, key);
        written += DigitPairs(integer, fraction, key[written..]);
        if (negative)
        {
            Invert(key[..written]);
        }

        return written;
    }

    /// <summary>
    /// <see cref="Decimal"/> for a positive whole number, without a loop. It overwrites <see cref="MaxInteger"/> bytes.
    /// </summary>
    /// <param name="text">Starts with the digits, the first of them not zero. The other lanes may hold anything.</param>
    /// <param name="length">The number of digits, from 1 to 16.</param>
    /// <param name="key">Where to write.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int ShortWholeNumber(Vector128<byte> text, int length, Span<byte> key)
    {
        var digits = (text - Vector128.Create((byte)'0')) & Vector128.LessThan(Vector128<sbyte>.Indices, Vector128.Create((sbyte)length))
            .AsByte();
        var lastPair = BitOperations.Log2(Vector128.GreaterThan(digits.AsSByte(), Vector128<sbyte>.Zero).ExtractMostSignificantBits()) / 2;
        var lanes = digits.AsUInt16();
        var pairs = ((lanes & Vector128.Create((ushort)0xFF)) * 20) + ((lanes >>> 8) << 1) + Vector128<ushort>.One;
        key[0] = (byte)(ExponentZero + length);
        BinaryPrimitives.WriteUInt64LittleEndian(key[1..], Vector128.Narrow(pairs, pairs).AsUInt64().ToScalar() - (1UL << (8 * lastPair)));
        return lastPair + 2;
    }

    /// <summary>A length byte and the bytes that matter. It overwrites <see cref="MaxInteger"/> bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Int64(long value, Span<byte> key) => Integer((ulong)(value ^ (value >> 63)), (ulong)(value >> 63), key);

    /// <summary>As <see cref="Int64"/>, and comparable with it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int UInt64(ulong value, Span<byte> key) => Integer(value, 0, key);

    /// <summary>Turns an ascending key into a descending one, in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Invert(Span<byte> key)
    {
        for (; key.Length >= Vector128<byte>.Count; key = key[Vector128<byte>.Count..])
        {
            (~Vector128.Create<byte>(key)).CopyTo(key);
        }

        foreach (ref var value in key)
        {
            value = (byte)~value;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Integer(ulong magnitude, ulong flip, Span<byte> key)
    {
        var bytes = (71 - BitOperations.LeadingZeroCount(magnitude)) / 8;
        key[0] = (byte)((ulong)(0x80 + bytes) ^ flip);
        BinaryPrimitives.WriteUInt64BigEndian(key[1..], (magnitude << (64 - (8 * bytes))) ^ flip);
        return bytes + 1;
    }

    private static int Exponent(long exponent, Span<byte> key)
    {
        if (exponent is > TinyExponent - ExponentZero and < HugeExponent - ExponentZero)
        {
            key[0] = (byte)(ExponentZero + exponent);
            return 1;
        }

        key[0] = exponent < 0 ? TinyExponent : HugeExponent;
        return 1 + Int64(exponent, key[1..]);
    }

    // Two digits to a byte, whose lowest bit says that more follow.
    private static int DigitPairs(ReadOnlySpan<byte> first, ReadOnlySpan<byte> second, Span<byte> key)
    {
        var (count, written) = (first.Length + second.Length, 0);
        for (var i = 0; i < count; i += 2)
        {
            var tens = i < first.Length ? first[i] : second[i - first.Length];
            var ones = i + 1 < first.Length ? first[i + 1] : i + 1 < count ? second[i + 1 - first.Length] : 0;
            key[written++] = (byte)(((tens & 15) * 20) + ((ones & 15) * 2) + 1);
        }

        key[written - 1]--;
        return written;
    }
}
