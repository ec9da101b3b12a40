using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text.Json;
using HistoSort.Records.Lines;

namespace HistoSort.Records.JsonLines;

/// <summary>
/// One program writes most files, so their lines differ only in the strings, numbers and words that are values. A template holds
/// the text between the values of one valid line. A line with the same text is valid too and has its keys in the same places, so its
/// names need not be scanned or matched against the paths.
/// </summary>
internal sealed class JsonTemplate
{
    private const int Step = 16;

    // The line, followed by room for a vector.
    private readonly byte[] _text;

    // The text before each value, and that after the last one up to the next line.
    private readonly Literal[] _literals;

    // The keys that such lines lack.
    private readonly ulong _missing;

    private JsonTemplate(ReadOnlySpan<byte> record, Literal[] literals, ulong missing) =>
        (_text, _literals, _missing) = ([.. record, .. new byte[Step]], literals, missing);

    /// <summary>Null if a key is an object or an array, or the line has no value.</summary>
    /// <param name="record">A valid line in UTF-8, with its terminator.</param>
    /// <param name="values">What <see cref="JsonPaths.Find"/> found in it.</param>
    public static JsonTemplate? Of(ReadOnlySpan<byte> record, ReadOnlySpan<JsonValue> values)
    {
        if (record.Trim(" \t\r\n"u8).IsEmpty)
        {
            return null;
        }

        var (literals, start, missing, placed) = (new List<Literal>(), 0, 0UL, 0UL);
        for (var i = 0; i < values.Length; i++)
        {
            missing |= values[i].Type == JsonTokenType.None ? 1UL << i : 0;
        }

        for (var reader = new Utf8JsonReader(record, JsonPaths.Options); reader.Read();)
        {
            if (reader.TokenType is >= JsonTokenType.String and <= JsonTokenType.Null)
            {
                var (at, keys) = ((int)reader.TokenStartIndex, 0UL);
                for (var i = 0; i < values.Length; i++)
                {
                    var isHere = values[i].Type == reader.TokenType && values[i].Start == (record[at] == '"' ? at + 1 : at);
                    keys |= isHere ? 1UL << i : 0;
                }

                literals.Add(new Literal(start, at - start, keys));
                (start, placed) = ((int)reader.BytesConsumed, placed | keys);
            }
        }

        return BitOperations.PopCount(missing | placed) == values.Length
            ? new JsonTemplate(record, [.. literals, new Literal(start, record.Length - start, 0)], missing)
            : null;
    }

    /// <summary>The length of the record that starts the data, or 0 if it does not fit.</summary>
    /// <param name="data">Padded as <see cref="LineScan"/> asks.</param>
    /// <param name="values">Gets the keys' values.</param>
    /// <param name="isAscii">Whether all values are ASCII.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Match(ReadOnlySpan<byte> data, Span<JsonValue> values, out bool isAscii)
    {
        ref var text = ref MemoryMarshal.GetArrayDataReference(_text);
        var (literals, at) = (_literals, 0);
        isAscii = true;
        for (var keys = _missing; keys != 0; keys &= keys - 1)
        {
            values[BitOperations.TrailingZeroCount(keys)] = default;
        }

        for (var i = 0; ; i++)
        {
            ref var literal = ref literals[i];
            if (literal.Length > data.Length - at || !StartsWith(data, at, ref Unsafe.Add(ref text, literal.Start), literal.Length))
            {
                return 0;
            }

            at += literal.Length;
            if (i == literals.Length - 1)
            {
                return at;
            }

            var (start, first, type, isEscaped) = (at, JsonScan.At(data, at), JsonTokenType.String, false);
            if (first == '"')
            {
                // Most strings are short and plain. As signed bytes, all that is not ASCII lies below the control characters.
                var bytes = Vector256.LoadUnsafe(ref MemoryMarshal.GetReference(data), (uint)at + 1).AsSByte();
                var quotes = Vector256.Equals(bytes, Vector256.Create((sbyte)'"')).ExtractMostSignificantBits();
                var others = Vector256.Equals(bytes, Vector256.Create((sbyte)'\\'))
                    | Vector256.LessThan(bytes, Vector256.Create((sbyte)' '));
                at = quotes != 0 && (others.ExtractMostSignificantBits() & (quotes ^ (quotes - 1))) == 0
                    ? at + BitOperations.TrailingZeroCount(quotes) + 2
                    : StringEnd(data, at, ref isAscii, out isEscaped);
            }
            else if (char.IsAsciiDigit((char)first) || first == '-')
            {
                (at, type) = (NumberEnd(data, at, first == '-' ? 1u : 0u), JsonTokenType.Number);
            }
            else
            {
                at = JsonScan.WordEnd(data, at, out var word);
                type = word;
            }

            if (at < 0)
            {
                return 0;
            }

            for (var keys = literal.Keys; keys != 0; keys &= keys - 1)
            {
                var quote = first == '"' ? 1 : 0;
                values[BitOperations.TrailingZeroCount(keys)] = new JsonValue(type, start + quote, at - start - (2 * quote), isEscaped);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool StartsWith(ReadOnlySpan<byte> data, int at, ref byte text, int length)
    {
        for (; ; at += Step, length -= Step, text = ref Unsafe.Add(ref text, Step))
        {
            var same = BitOperations.TrailingZeroCount(
                ~Vector128.Equals(LineScan.Load(data, at), Vector128.LoadUnsafe(ref text)).ExtractMostSignificantBits());
            if (same >= length)
            {
                return true;
            }

            if (same < Step)
            {
                return false;
            }
        }
    }

    /// <summary>A short number ends where its digits and points do. Its form is checked aside, so the next value need not wait.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int NumberEnd(ReadOnlySpan<byte> data, int at, uint minus)
    {
        var bytes = LineScan.Load(data, at);
        var digits = Vector128.LessThan((bytes + Vector128.Create((byte)(0x80 - '0'))).AsSByte(), Vector128.Create((sbyte)(10 - 0x80)))
            .ExtractMostSignificantBits();
        var points = Vector128.Equals(bytes, Vector128.Create((byte)'.')).ExtractMostSignificantBits();
        var length = BitOperations.TrailingZeroCount(~(digits | points | 1));
        var (lead, last) = (1 + minus, 1u << (length - 1));
        var zeros = Vector128.Equals(bytes, Vector128.Create((byte)'0')).ExtractMostSignificantBits();
        points &= last - 1;
        var faults = (points & (points - 1)) | (~digits & (lead | last)) | (((zeros & lead) << 1) & digits) | (uint)(length / Step);
        return faults == 0 && (JsonScan.At(data, at + length) | 0x20) != 'e' ? at + length : AnyNumberEnd(data, at);

        [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
        static int AnyNumberEnd(ReadOnlySpan<byte> data, int at) => JsonScan.NumberEnd(data, at);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static int StringEnd(ReadOnlySpan<byte> data, int at, ref bool isAscii, out bool isEscaped)
    {
        var end = JsonScan.StringEnd(data, at, out isEscaped);
        isAscii = isAscii && end >= 0 && System.Text.Ascii.IsValid(data[at..end]);
        return end;
    }

    /// <summary>Text of the template, and the keys that the value after it is.</summary>
    private readonly record struct Literal(int Start, int Length, ulong Keys);
}
