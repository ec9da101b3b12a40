using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;

namespace HistoSort.Records.Columns;

/// <summary>Reads IP addresses, each perhaps with a prefix length or a port. IPv4 comes before IPv6.</summary>
internal static class IpText
{
    private const byte V4Lead = ColumnKey.LowestLead, V6Lead = V4Lead + 1;

    /// <summary>Writes an address's ascending key and returns its length, or 0 if the text is no address.</summary>
    /// <param name="text">UTF-8.</param>
    /// <param name="key">Room of <see cref="ColumnKey.MaxLength"/>.</param>
    public static int Encode(ReadOnlySpan<byte> text, Span<byte> key)
    {
        text = Blanks.Trim(text);
        var (colons, port, prefix) = (text.Count((byte)':'), -1, -1);
        if ((colons == 1 || text.IndexOf("]:"u8) >= 0) ? !TakeLast(ref text, ':', ushort.MaxValue, out port)
            : text.Contains((byte)'/') && !TakeLast(ref text, '/', colons == 0 ? 32 : 128, out prefix))
        {
            return 0;
        }

        var length = colons < 2 ? V4(text, key) : V6(text is [(byte)'[', .. var inside, (byte)']'] ? inside : text, key);
        if (length == 0)
        {
            return 0;
        }

        // A network comes before the smaller ones that start with it, and before its first address.
        key[length++] = (byte)prefix;
        return length + KeyEncoding.Int64(port, key[length..]);
    }

    private static bool TakeLast(ref ReadOnlySpan<byte> text, char mark, int most, out int number)
    {
        var at = text.LastIndexOf((byte)mark);
        var isNumber = int.TryParse(text[(at + 1)..], NumberStyles.None, CultureInfo.InvariantCulture, out number);
        text = text[..at];
        return isNumber && number <= most;
    }

    // The framework's parser would take 1.2 for an address, and the 010 of a padded one for octal.
    private static int V4(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var cursor = new DateCursor(text);
        key[0] = V4Lead;
        for (var i = 1; i <= 4; i++)
        {
            if ((i > 1 && !cursor.Take('.')) || cursor.DigitsAhead is not (>= 1 and <= 3 and var digits)
                || cursor.Number(digits) is not (<= byte.MaxValue and var value))
            {
                return 0;
            }

            key[i] = (byte)value;
        }

        return cursor.SkipBlanks() ? 0 : 5;
    }

    private static int V6(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var zone = text.IndexOf((byte)'%') is >= 0 and var at ? at : text.Length;
        if ((text.IndexOf("::"u8) < 0 && text.Count((byte)':') < 6) || !TryParseV6(text[..zone], key[1..]))
        {
            return 0;
        }

        key[0] = V6Lead;
        return 17 + KeyEncoding.Text(text[zone..], key[17..]);
    }

    // Apart, so that a column of anything else does not load the framework's networking.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool TryParseV6(ReadOnlySpan<byte> text, Span<byte> bytes) =>
        !text.Contains((byte)'[') && IPAddress.TryParse(text, out var address)
        && address.TryWriteBytes(bytes, out var written) && written == 16;
}
