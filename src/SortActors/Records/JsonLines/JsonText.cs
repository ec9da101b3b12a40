using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>The text of JSON values.</summary>
internal static class JsonText
{
    /// <summary>A string's value, or any other value as it is written, in UTF-8. It may lie in the scratch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Of(ReadOnlySpan<byte> line, JsonValue value, Scratch scratch) =>
        value.IsEscaped ? Unescaped(line.Slice(value.Start, value.Length), scratch) : line.Slice(value.Start, value.Length);

    /// <summary>
    /// Resolves escapes that are known to be well formed. Unlike the framework's reader, it takes half a surrogate pair, which JSON allows.
    /// </summary>
    public static ReadOnlySpan<byte> Unescaped(ReadOnlySpan<byte> text, Scratch scratch)
    {
        var value = scratch.Bytes(text.Length);
        var length = 0;
        for (var at = 0; at < text.Length;)
        {
            if (text[at] != '\\')
            {
                value[length++] = text[at++];
            }
            else if (text[at + 1] != 'u')
            {
                value[length++] = "\b\f\n\r\t\"\\/"u8["bfnrt\"\\/"u8.IndexOf(text[at + 1])];
                at += 2;
            }
            else
            {
                var unit = Unit(text[at..]);
                at += 6;
                if (text[at..].StartsWith("\\u"u8) && Rune.TryCreate(unit, Unit(text[at..]), out var rune))
                {
                    at += 6;
                }
                else if (!Rune.TryCreate(unit, out rune))
                {
                    // UTF-8's pattern for three bytes keeps it in code point order.
                    value[length++] = 0xED;
                    value[length++] = (byte)(0x80 | ((unit >> 6) & 0x3F));
                    value[length++] = (byte)(0x80 | (unit & 0x3F));
                    continue;
                }

                length += rune.EncodeToUtf8(value[length..]);
            }
        }

        return value[..length];
    }

    private static char Unit(ReadOnlySpan<byte> escape) =>
        (char)ushort.Parse(escape[2..6], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);
}
