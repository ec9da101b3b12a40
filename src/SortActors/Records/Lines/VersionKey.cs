using HistoSort.Records.Keys;

namespace HistoSort.Records.Lines;

/// <summary>
/// Keys for <c>-V</c>. A name is runs of other bytes and of digits in turn. Digits compare as numbers; among the other
/// bytes <c>~</c> comes before the run's end, and letters before the rest. A suffix such as <c>.tar.gz</c> only breaks ties.
/// </summary>
internal static class VersionKey
{
    // A run ends with the length of the number after it. That takes the ten codes that the digits leave free.
    private const byte Tilde = 0, NoDigits = 1, ManyDigits = 10;

    private static readonly byte[] Codes = MakeCodes();

    public static int Encode(ReadOnlySpan<byte> name, Span<byte> key)
    {
        key[0] = name switch
        {
            [] => 0,
            [(byte)'.'] => 1,
            [(byte)'.', (byte)'.'] => 2,
            [(byte)'.', ..] => 3,
            _ => 4,
        };
        var stem = StemLength(name);
        var written = 1 + Runs(name[..stem], key[1..]);

        // Stems that tie differ only in zeros. After a digit the suffix starts a run; after anything else it
        // lengthens one, and a dot is greater than a run's end.
        key[written++] = (byte)(stem == name.Length ? 0 : stem > 0 && char.IsAsciiDigit((char)name[stem - 1]) ? 1 : 2);
        return stem == name.Length ? written : written + Runs(name[stem..], key[written..]);
    }

    // The suffix is the longest match of (\.[A-Za-z~][A-Za-z0-9~]*)* at the end.
    private static int StemLength(ReadOnlySpan<byte> name)
    {
        var stem = name.Length;
        for (var at = stem - 1; at >= 0; at--)
        {
            var c = (char)name[at];
            if (c == '.' && at + 1 < stem && !char.IsAsciiDigit((char)name[at + 1]))
            {
                stem = at;
            }
            else if (c != '~' && !char.IsAsciiLetterOrDigit(c))
            {
                break;
            }
        }

        return stem;
    }

    private static int Runs(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var codes = Codes;
        var (at, written) = (0, 0);
        do
        {
            for (; at < text.Length && !char.IsAsciiDigit((char)text[at]); at++)
            {
                key[written++] = codes[text[at]];
            }

            while (at < text.Length && text[at] == '0')
            {
                at++;
            }

            var first = at;
            while (at < text.Length && char.IsAsciiDigit((char)text[at]))
            {
                at++;
            }

            var mark = NoDigits + at - first;
            key[written++] = (byte)Math.Min(mark, ManyDigits);
            written += mark >= ManyDigits ? KeyEncoding.Int64(mark, key[written..]) : 0;
            for (var digit = first; digit < at; digit += 2)
            {
                key[written++] = (byte)((text[digit] << 4) | (digit + 1 < at ? text[digit + 1] & 15 : 0));
            }
        }
        while (at < text.Length);

        // The end compares as one more empty run.
        key[written] = NoDigits;
        return written + 1;
    }

    private static byte[] MakeCodes()
    {
        var codes = new byte[256];
        var (letter, other) = (ManyDigits + 1, ManyDigits + 1 + 52);
        for (var c = '\0'; c < codes.Length; c++)
        {
            if (!char.IsAsciiDigit(c))
            {
                codes[c] = (byte)(c == '~' ? Tilde : char.IsAsciiLetter(c) ? letter++ : other++);
            }
        }

        return codes;
    }
}
