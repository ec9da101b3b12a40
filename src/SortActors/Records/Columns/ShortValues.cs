using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using HistoSort.Records.Keys;

namespace HistoSort.Records.Columns;

/// <summary>
/// The keys of short, plain values, which are most values, without a loop. They equal the general encoders' byte for byte.
/// Each method takes <see cref="Window"/> bytes that start with the value, overwrites as many of the key, and returns the
/// key's length, or 0 to leave the value to the general encoder.
/// </summary>
internal static class ShortValues
{
    public const int Window = 32;

    /// <summary>ASCII with no quote, from 1 to 31 bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Text(ReadOnlySpan<byte> window, int length, bool descending, Span<byte> key)
    {
        // As signed bytes, all that is not ASCII lies below the two that KeyEncoding.Text escapes.
        var text = Vector256.Create(window);
        var special = Vector256.LessThan(text.AsSByte(), Vector256.Create((sbyte)2)).AsByte()
            | Vector256.Equals(text, Vector256.Create((byte)'"'));
        if ((special.ExtractMostSignificantBits() & ((1u << length) - 1)) != 0)
        {
            return 0;
        }

        var flip = descending ? byte.MaxValue : byte.MinValue;
        (text ^ Vector256.Create(flip)).CopyTo(key);
        key[length] = flip;
        return length + 1;
    }

    /// <summary>Digits, perhaps with a minus and a decimal mark, from 1 to 16 bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Number(ReadOnlySpan<byte> window, int length, byte mark, bool descending, Span<byte> key)
    {
        if (length > Vector128<byte>.Count)
        {
            return 0;
        }

        var text = Vector128.Create(window);
        var minus = window[0] == '-' ? 1u : 0u;
        var inside = ((1u << length) - 1) ^ minus;
        var digits = inside & Vector128.LessThan(text - Vector128.Create((byte)'0'), Vector128.Create((byte)10))
            .ExtractMostSignificantBits();
        var marks = inside & Vector128.Equals(text, Vector128.Create(mark)).ExtractMostSignificantBits();
        if (digits == 0 || (digits | marks) != inside || (marks & (marks - 1)) != 0)
        {
            return 0;
        }

        var significant = digits & ~Vector128.Equals(text, Vector128.Create((byte)'0')).ExtractMostSignificantBits();
        if (significant == 0)
        {
            key[0] = descending ? (byte)(KeyEncoding.Zero ^ 0xFF) : KeyEncoding.Zero;
            return 1;
        }

        // Close the digits up from the first that is not zero. Read as a whole number, they differ only in the exponent.
        var (first, point) = (BitOperations.TrailingZeroCount(significant), BitOperations.TrailingZeroCount(marks | (1u << length)));
        var count = BitOperations.PopCount(digits >> first);
        var places = Vector128<sbyte>.Indices + Vector128.Create((sbyte)first);
        places -= Vector128.GreaterThanOrEqual(places, Vector128.Create((sbyte)(first < point ? point : sbyte.MaxValue)));
        var written = KeyEncoding.ShortWholeNumber(Vector128.Shuffle(text, places.AsByte()), count, key);
        key[0] += (byte)(point - first + (first < point ? 0 : 1) - count);

        var flip = 0UL - (minus ^ (descending ? 1u : 0u));
        key[0] ^= (byte)flip;
        MemoryMarshal.Write(key[1..], MemoryMarshal.Read<ulong>(key[1..]) ^ flip);
        return written;
    }
}
