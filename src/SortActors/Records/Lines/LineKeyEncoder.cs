using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;
using static HistoSort.LineOrdering;

namespace HistoSort.Records.Lines;

/// <summary>Finds one key in a line and encodes it. Lines must be padded as <see cref="LineScan"/> asks.</summary>
internal sealed class LineKeyEncoder(LineKey key, byte? separator)
{
    private const LineOrdering Filters = LineOrdering.Dictionary | IgnoreNonPrinting;

    // Covers every fixed-size key, and the whole vectors that are written past a key's end.
    private const int Slack = 64;

    private readonly KeyPosition _start = key.Start;
    private readonly KeyPosition _end = key.End;
    private readonly int _separator = separator ?? -1;
    private readonly LineOrdering _ordering = key.Ordering;
    private readonly short[] _counted = CountedBytes(key.Ordering);

    /// <summary>The room that <see cref="Encode"/> needs: the longest key, and a filtered copy of the text after it.</summary>
    public static long Room(int length) => (3L * length) + Slack;

    /// <summary>The key's bytes in a line without its terminator.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Find(ReadOnlySpan<byte> line)
    {
        var field = FieldStart(line, _start.Field);
        var from = Advance(line, field, _start);
        int to;
        if (_end.Field == LineKey.Beyond)
        {
            to = line.Length;
        }
        else if (_end.Offset > 0)
        {
            to = Advance(line, FieldStart(line, _end.Field), _end);
        }
        else
        {
            var passed = _end.Field >= _start.Field ? _start.Field : 0;
            to = LineScan.FieldEnd(line, passed > 0 ? field : 0, _end.Field - passed + 1, _separator);
        }

        return line[from..Math.Max(from, to)];
    }

    /// <summary>Encodes what <see cref="Find"/> found and returns the bytes written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Encode(ReadOnlySpan<byte> text, Span<byte> space)
    {
        int length;
        if ((_ordering & Numeric) != None)
        {
            length = NumberKey.Encode(text, space);
        }
        else if ((_ordering & ~(IgnoreLeadingBlanks | IgnoreCase | Reverse)) == None
                 && LineScan.TryCopy(text, (_ordering & IgnoreCase) != None, space))
        {
            space[text.Length] = 0;
            length = text.Length + 1;
        }
        else
        {
            length = EncodeOther(text, space);
        }

        if ((_ordering & Reverse) != None)
        {
            KeyEncoding.Invert(space[..length]);
        }

        return length;
    }

    // What each byte counts as, or -1 if it is left out.
    private static short[] CountedBytes(LineOrdering ordering)
    {
        var counted = new short[256];
        for (var c = '\0'; c < counted.Length; c++)
        {
            var kept = (ordering & LineOrdering.Dictionary) != None
                ? char.IsAsciiLetterOrDigit(c) || c is ' ' or '\t' or '\n'
                : (ordering & IgnoreNonPrinting) == None || c is >= ' ' and <= '~';
            counted[c] = (short)(!kept ? -1 : (ordering & IgnoreCase) != None && char.IsAsciiLetterLower(c) ? c - 32 : c);
        }

        return counted;
    }

    private static byte MonthOf(ReadOnlySpan<byte> text)
    {
        text = text[LineScan.SkipBlanks(text, 0)..];
        if (text.Length < 3)
        {
            return 0;
        }

        ReadOnlySpan<byte> name = [(byte)(text[0] | 32), (byte)(text[1] | 32), (byte)(text[2] | 32), 0];
        var at = "jan\0feb\0mar\0apr\0may\0jun\0jul\0aug\0sep\0oct\0nov\0dec\0"u8.IndexOf(name);
        return (byte)((at + 4) / 4);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Advance(ReadOnlySpan<byte> line, int field, KeyPosition position) =>
        Math.Min(line.Length, (position.SkipBlanks ? LineScan.SkipBlanks(line, field) : field) + position.Offset);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int FieldStart(ReadOnlySpan<byte> line, int fieldsBefore) =>
        fieldsBefore == 0 ? 0 : Math.Min(line.Length, LineScan.FieldEnd(line, 0, fieldsBefore, _separator) + (_separator >= 0 ? 1 : 0));

    private int EncodeOther(ReadOnlySpan<byte> text, Span<byte> space)
    {
        if ((_ordering & GeneralNumeric) != None)
        {
            return FloatKey.Encode(text, space);
        }

        if ((_ordering & HumanNumeric) != None)
        {
            return NumberKey.EncodeSize(text, (_ordering & IgnoreCase) != None, space);
        }

        if ((_ordering & Month) != None)
        {
            space[0] = MonthOf(text);
            return 1;
        }

        if ((_ordering & (Filters | IgnoreCase)) != None)
        {
            text = Filter(text, space.Slice((2 * text.Length) + Slack, text.Length));
        }

        return (_ordering & LineOrdering.Version) != None ? VersionKey.Encode(text, space) : KeyEncoding.Text(text, space);
    }

    private Span<byte> Filter(ReadOnlySpan<byte> text, Span<byte> copy)
    {
        var length = 0;
        foreach (var value in text)
        {
            var counted = _counted[value];
            copy[length] = (byte)counted;
            length += counted >= 0 ? 1 : 0;
        }

        return copy[..length];
    }
}
