using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Lines;

/// <summary>Keys for <c>-n</c> and <c>-h</c>. Text that starts with no number counts as zero.</summary>
/// <param name="locale">Its marks count only if they are single bytes, as in GNU sort.</param>
internal readonly struct NumberKey(Locale? locale)
{
    // Where a locale has no thousands separator, GNU sort on x86 takes this byte for one, except when it looks for a unit.
    private const byte NoSeparator = 0x80;

    private readonly byte _point = locale?.DecimalPoint is [var point] ? point : (byte)'.';
    private readonly byte _grouping = locale?.ThousandsSeparator is [var separator] ? separator : NoSeparator;

    /// <summary>1 for K, 2 for M and so on; 0 if the text starts with no unit.</summary>
    public static int UnitOf(ReadOnlySpan<byte> text, bool foldCase) => text is [var letter, ..]
        ? "KMGTPEZY"u8.IndexOf((byte)(letter == 'k' || (foldCase && char.IsAsciiLetterLower((char)letter)) ? letter - 32 : letter)) + 1
        : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Encode(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var start = LineScan.SkipBlanks(text, 0);
        var end = LineScan.SkipDigits(text, start);
        return end - start is > 0 and <= 16 && text[start] != '0' && (end == text.Length || (text[end] != _point && text[end] != _grouping))
            ? KeyEncoding.ShortWholeNumber(LineScan.Load(text, start), end - start, key)
            : EncodeAny(text[start..], key);
    }

    /// <summary>A size compares by its unit first, so 5000M is less than 1G.</summary>
    public int EncodeSize(ReadOnlySpan<byte> text, bool foldCase, Span<byte> key)
    {
        text = text[LineScan.SkipBlanks(text, 0)..];
        var end = LengthBeforeUnit(text);
        var unit = text[..end].ContainsAnyInRange((byte)'1', (byte)'9') ? UnitOf(text[end..], foldCase) : 0;
        key[0] = (byte)(KeyEncoding.Zero + (text is [(byte)'-', ..] ? -unit : unit));
        return 1 + Encode(text, key[1..]);
    }

    /// <summary>The length of the sign, the digits and their marks. Here a thousands separator must stand between two digits.</summary>
    public int LengthBeforeUnit(ReadOnlySpan<byte> text)
    {
        var start = text is [(byte)'-', ..] ? 1 : 0;
        var end = LineScan.SkipDigits(text, start);
        while (_grouping != NoSeparator && end > start && text[end..] is [var mark, >= (byte)'0' and <= (byte)'9', ..] && mark == _grouping)
        {
            end = LineScan.SkipDigits(text, end + 1);
        }

        return text[end..].StartsWith(_point) ? LineScan.SkipDigits(text, end + 1) : end;
    }

    private int EncodeAny(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var negative = text is [(byte)'-', ..];
        text = negative ? text[1..] : text;
        var end = LineScan.SkipDigits(text, 0);
        var integer = text[..end];
        if (text[end..].StartsWith(_grouping))
        {
            // The digits are gathered behind the longest key that they can give.
            var digits = key[KeyEncoding.MaxDecimal(text.Length)..];
            var count = 0;
            for (end = 0; end < text.Length && (text[end] == _grouping || char.IsAsciiDigit((char)text[end])); end++)
            {
                digits[count] = text[end];
                count += text[end] == _grouping ? 0 : 1;
            }

            integer = digits[..count];
        }

        var fraction = text[end..].StartsWith(_point) ? text[(end + 1)..LineScan.SkipDigits(text, end + 1)] : default;
        return KeyEncoding.Decimal(negative, integer, fraction, 0, key);
    }
}
