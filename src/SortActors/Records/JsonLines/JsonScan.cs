using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text.Json;

namespace HistoSort.Records.JsonLines;

/// <summary>
/// Checks JSON's tokens and finds their ends, several times as fast as <see cref="Utf8JsonReader"/>, which a test holds it to.
/// An end of -1 means a broken token.
/// </summary>
internal static class JsonScan
{
    /// <summary>The byte at a place, or 0 outside the line, which no JSON has.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte At(ReadOnlySpan<byte> line, int at) => (uint)at < (uint)line.Length ? line[at] : default;

    /// <summary>Moves past any blanks, and returns the byte there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte Next(ReadOnlySpan<byte> line, ref int at)
    {
        var next = At(line, at);
        while (next is <= (byte)' ' and ((byte)' ' or (byte)'\t' or (byte)'\r' or (byte)'\n'))
        {
            next = At(line, ++at);
        }

        return next;
    }

    /// <summary>The end of the string whose opening quote is at this place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int StringEnd(ReadOnlySpan<byte> line, int at, out bool isEscaped)
    {
        at = PlainEnd(line, at + 1);
        isEscaped = At(line, at) != '"';
        return isEscaped ? EscapedEnd(line, at) : at + 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int NumberEnd(ReadOnlySpan<byte> line, int at)
    {
        at += line[at] == '-' ? 1 : 0;
        at = At(line, at) == '0' ? at + 1 : DigitsEnd(line, at);
        at = At(line, at) == '.' ? DigitsEnd(line, at + 1) : at;
        return (At(line, at) | 0x20) == 'e' ? DigitsEnd(line, at + (At(line, at + 1) is (byte)'+' or (byte)'-' ? 2 : 1)) : at;
    }

    public static int WordEnd(ReadOnlySpan<byte> line, int at, out JsonTokenType type)
    {
        type = At(line, at) switch { (byte)'t' => JsonTokenType.True, (byte)'f' => JsonTokenType.False, _ => JsonTokenType.Null };
        var word = type == JsonTokenType.True ? "true"u8 : type == JsonTokenType.False ? "false"u8 : "null"u8;
        return line[at..].StartsWith(word) ? at + word.Length : -1;
    }

    /// <summary>The first quote, backslash or control character from a place on, or else the line's end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PlainEnd(ReadOnlySpan<byte> line, int at)
    {
        for (; at < line.Length; at += Vector128<byte>.Count)
        {
            var bytes = Load(line, at, out var before);
            var stops = Vector128.Equals(bytes, Vector128.Create((byte)'"')) | Vector128.Equals(bytes, Vector128.Create((byte)'\\'))
                | Vector128.LessThan(bytes, Vector128.Create((byte)' '));
            if (stops.ExtractMostSignificantBits() >> before is not 0 and var found)
            {
                return at + BitOperations.TrailingZeroCount(found);
            }
        }

        return line.Length;
    }

    /// <summary>The end of one digit or more.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int DigitsEnd(ReadOnlySpan<byte> line, int start)
    {
        for (var at = start; at < line.Length; at += Vector128<byte>.Count)
        {
            var others = Vector128.GreaterThan(Load(line, at, out var before) - Vector128.Create((byte)'0'), Vector128.Create((byte)9));
            if (others.ExtractMostSignificantBits() >> before is not 0 and var found)
            {
                at += BitOperations.TrailingZeroCount(found);
                return at > start ? at : -1;
            }
        }

        return line.Length > start ? line.Length : -1;
    }

    /// <summary>The vector that starts at a place in the line, or so many bytes before it that it ends with the line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<byte> Load(ReadOnlySpan<byte> line, int at, out int before)
    {
        var start = Math.Min(at, line.Length - Vector128<byte>.Count);
        before = at - start;
        return start >= 0 ? Vector128.LoadUnsafe(ref MemoryMarshal.GetReference(line), (nuint)start) : LoadShort(line);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Vector128<byte> LoadShort(ReadOnlySpan<byte> line)
    {
        Span<byte> padded = stackalloc byte[Vector128<byte>.Count];
        line.CopyTo(padded[^line.Length..]);
        return Vector128.Create<byte>(padded);
    }

    private static int EscapedEnd(ReadOnlySpan<byte> line, int at)
    {
        while (At(line, at) == '\\')
        {
            var length = At(line, at + 1) != 'u' ? 2 : 6;
            if (length > line.Length - at
                || (length == 2 ? !"bfnrt\"\\/"u8.Contains(line[at + 1]) : !AreHexDigits(line.Slice(at + 2, 4))))
            {
                return -1;
            }

            at = PlainEnd(line, at + length);
        }

        return At(line, at) == '"' ? at + 1 : -1;
    }

    private static bool AreHexDigits(ReadOnlySpan<byte> four) =>
        char.IsAsciiHexDigit((char)four[0]) && char.IsAsciiHexDigit((char)four[1])
        && char.IsAsciiHexDigit((char)four[2]) && char.IsAsciiHexDigit((char)four[3]);
}
