using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;

namespace HistoSort.Records.Lines;

/// <summary>Keys for <c>-n</c> and <c>-h</c>. Text that starts with no number counts as zero.</summary>
internal static class NumberKey
{
    // The C locale has no thousands separator, but GNU sort on x86 takes this byte for one.
    private const byte Grouping = 0x80;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Encode(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var start = LineScan.SkipBlanks(text, 0);
        var end = LineScan.SkipDigits(text, start);
        return end - start is > 0 and <= 16 && text[start] != '0' && (end == text.Length || text[end] is not ((byte)'.' or Grouping))
            ? KeyEncoding.ShortWholeNumber(LineScan.Load(text, start), end - start, key)
            : EncodeAny(text[start..], key);
    }

    /// <summary>A size compares by its unit first, so 5000M is less than 1G.</summary>
    public static int EncodeSize(ReadOnlySpan<byte> text, bool foldCase, Span<byte> key)
    {
        var start = LineScan.SkipBlanks(text, 0);
        var negative = text[start..] is [(byte)'-', ..];
        var end = LineScan.SkipDigits(text, negative ? start + 1 : start);
        end = text[end..] is [(byte)'.', ..] ? LineScan.SkipDigits(text, end + 1) : end;

        var unit = 0;
        if (end < text.Length && text[start..end].ContainsAnyInRange((byte)'1', (byte)'9'))
        {
            var letter = text[end];
            var folds = letter == 'k' || (foldCase && char.IsAsciiLetterLower((char)letter));
            unit = "KMGTPEZY"u8.IndexOf((byte)(folds ? letter - 32 : letter)) + 1;
        }

        key[0] = (byte)(KeyEncoding.Zero + (negative ? -unit : unit));
        return 1 + Encode(text, key[1..]);
    }

    private static int EncodeAny(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var negative = text is [(byte)'-', ..];
        text = negative ? text[1..] : text;
        var end = LineScan.SkipDigits(text, 0);
        var integer = text[..end];
        if (text[end..] is [Grouping, ..])
        {
            // The digits are gathered behind the longest key that they can give.
            var digits = key[KeyEncoding.MaxDecimal(text.Length)..];
            var count = 0;
            for (end = 0; end < text.Length && (text[end] == Grouping || char.IsAsciiDigit((char)text[end])); end++)
            {
                digits[count] = text[end];
                count += text[end] == Grouping ? 0 : 1;
            }

            integer = digits[..count];
        }

        var fraction = text[end..] is [(byte)'.', ..] ? text[(end + 1)..LineScan.SkipDigits(text, end + 1)] : default;
        return KeyEncoding.Decimal(negative, integer, fraction, 0, key);
    }
}
