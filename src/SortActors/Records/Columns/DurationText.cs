using System.Buffers;

namespace HistoSort.Records.Columns;

/// <summary>Recognises lengths of time as languages and databases print them. No key type reads them.</summary>
internal static class DurationText
{
    private static readonly SearchValues<byte> s_numberBytes = SearchValues.Create("0123456789.,"u8);
    private static readonly SearchValues<byte> s_isoBytes = SearchValues.Create("0123456789.-TYMWDHS"u8);

    private static ReadOnlySpan<byte> Units =>
        " w d h m s ms year years mon mons month months week weeks day days hr hrs hour hours"u8
        + " min mins minute minutes sec secs second seconds "u8;

    /// <summary>True of <c>100:05:00</c>, <c>1h2m0.5s</c>, <c>3 days, 1:00:00</c> and <c>PT9S</c>.</summary>
    public static bool IsMatch(ReadOnlySpan<byte> text)
    {
        if (text is [(byte)'P', (byte)'T' or (>= (byte)'0' and <= (byte)'9'), _, ..])
        {
            return "YMWDHS"u8.Contains(text[^1]) && !text[1..].ContainsAnyExcept(s_isoBytes);
        }

        for (text = text.TrimStart((byte)'-'); Digits(text) > 0 && text.IndexOfAnyExcept(s_numberBytes) is > 0 and var end;)
        {
            if (text[end] == ':')
            {
                return IsClock(text[Digits(text)..]);
            }

            text = text[end..].TrimStart((byte)' ');
            var letters = text.IndexOfAnyExceptInRange((byte)'a', (byte)'z') is >= 0 and var other ? other : text.Length;
            if (letters == 0 || Units.IndexOf([(byte)' ', .. text[..letters], (byte)' ']) < 0)
            {
                return false;
            }

            if ((text = text[letters..].TrimStart(" ,+-"u8)).IsEmpty)
            {
                return true;
            }
        }

        return false;
    }

    // What follows any number of hours, as in 100:05:00, or of minutes, as in 100:05.3.
    private static bool IsClock(ReadOnlySpan<byte> rest)
    {
        var fields = 0;
        for (; fields < 2 && rest is [(byte)':', <= (byte)'5', ..] && Digits(rest[1..]) == 2; fields++)
        {
            rest = rest[3..];
        }

        return fields > 0 && (rest.IsEmpty || (rest[0] == '.' && Digits(rest[1..]) == rest.Length - 1));
    }

    private static int Digits(ReadOnlySpan<byte> text) =>
        text.IndexOfAnyExceptInRange((byte)'0', (byte)'9') is >= 0 and var end ? end : text.Length;
}
