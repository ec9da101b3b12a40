using System.Numerics;
using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;
using HistoSort.Records.Locales;
using static HistoSort.LineOrdering;

namespace HistoSort.Records.Lines;

/// <summary>Finds one key in a line and encodes it. Lines must be padded as <see cref="LineScan"/> asks.</summary>
/// <param name="key">The key.</param>
/// <param name="separator">The byte between fields, or null for blanks.</param>
/// <param name="locale">Null for the C locale.</param>
/// <param name="salt">Decides the order of a random key.</param>
internal sealed class LineKeyEncoder(LineKey key, byte? separator, Locale? locale = null, byte[]? salt = null)
{
    private const LineOrdering Filters = LineOrdering.Dictionary | IgnoreNonPrinting;

    // Covers every fixed-size key, and the whole vectors that are written past a key's end.
    private const int Slack = 64;

    private readonly KeyPosition _start = key.Start;
    private readonly KeyPosition _end = key.End;
    private readonly int _separator = separator ?? -1;
    private readonly LineOrdering _ordering = key.Ordering;
    private readonly short[] _counted = CountedBytes(key.Ordering, locale);
    private readonly NumberKey _numbers = new(locale);
    private readonly byte[] _point = locale?.DecimalPoint ?? [(byte)'.'];
    private readonly MonthNames? _months = (key.Ordering & Month) != None ? new MonthNames(locale) : null;
    private readonly RandomKey? _random = (key.Ordering & LineOrdering.Random) != None ? new RandomKey(salt!, locale) : null;

    // How many ends of fields tell where the key lies. None do unless it is made of whole fields.
    private readonly int _fieldsNeeded =
        key is { Start: { Offset: 0, SkipBlanks: false }, End.Offset: 0 } && key.End.Field >= key.Start.Field
            ? 1 + (key.End.Field == LineKey.Beyond ? key.Start.Field : key.End.Field)
            : int.MaxValue;

    // The key is a copy of the text, perhaps with ASCII in upper case.
    private readonly bool _isCopy = (key.Ordering & ~(IgnoreLeadingBlanks | Reverse | (locale is null ? IgnoreCase : None))) == None;

    /// <summary>The key is the locale's collation of the <see cref="Filtered"/> text, and <see cref="Encode"/> does not apply.</summary>
    public bool IsCollated { get; } =
        locale?.Collation is not null && (key.Ordering & ~(IgnoreLeadingBlanks | Reverse | IgnoreCase | Filters)) == None;

    public bool IsReversed => (_ordering & Reverse) != None;

    /// <summary>The room that <see cref="Encode"/> needs: the longest key, and a filtered copy of the text after it.</summary>
    public static long Room(int length) => (3L * length) + Slack;

    /// <summary>The same as <see cref="Find(ReadOnlySpan{byte})"/>, from the line's <see cref="LineScan.FirstFieldEnds"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Find(ReadOnlySpan<byte> line, ulong fieldEnds)
    {
        if (BitOperations.PopCount(fieldEnds) < _fieldsNeeded)
        {
            return Find(line);
        }

        var (from, field) = (0, 0);
        for (; field < _start.Field; field++, fieldEnds &= fieldEnds - 1)
        {
            from = BitOperations.TrailingZeroCount(fieldEnds) + (_separator >= 0 ? 1 : 0);
        }

        if (_end.Field == LineKey.Beyond)
        {
            return line[from..];
        }

        for (; field < _end.Field; field++)
        {
            fieldEnds &= fieldEnds - 1;
        }

        return line[from..BitOperations.TrailingZeroCount(fieldEnds)];
    }

    /// <summary>The key's bytes in a line without its terminator.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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

    /// <summary>Encodes what <c>Find</c> found and returns the bytes written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Encode(ReadOnlySpan<byte> text, Span<byte> space)
    {
        int length;
        if ((_ordering & Numeric) != None)
        {
            length = _numbers.Encode(text, space);
        }
        else if (_isCopy && LineScan.TryCopy(text, (_ordering & IgnoreCase) != None, space))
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

    /// <summary>The text without the bytes that are ignored, and in upper case if asked. The scratch memory must be as long.</summary>
    public ReadOnlySpan<byte> Filtered(ReadOnlySpan<byte> text, Span<byte> scratch) =>
        (_ordering & (Filters | IgnoreCase)) != None ? Filter(text, scratch) : text;

    /// <summary>The part of what <c>Find</c> found that is read as a number or a month, or else all of it.</summary>
    public ReadOnlySpan<byte> Compared(ReadOnlySpan<byte> text)
    {
        var value = text[LineScan.SkipBlanks(text, 0)..];
        if ((_ordering & (Numeric | HumanNumeric)) != None)
        {
            var length = _numbers.LengthBeforeUnit(value);
            var hasUnit = (_ordering & HumanNumeric) != None && NumberKey.UnitOf(value[length..], foldCase: false) > 0;
            return value[..(value[..length].ContainsAnyInRange((byte)'0', (byte)'9') ? length + (hasUnit ? 1 : 0) : 0)];
        }

        return (_ordering & GeneralNumeric) != None ? value[..FloatKey.LengthOf(value, _point)]
            : _months is not null ? value[.._months.Read(value).Length]
            : text;
    }

    /// <summary>What each byte counts as, or -1 if it is left out. Like GNU sort, this looks at bytes and not at characters.</summary>
    public static short[] CountedBytes(LineOrdering ordering, Locale? locale)
    {
        var counted = new short[256];
        var native = locale?.Native;
        for (var c = '\0'; c < counted.Length; c++)
        {
            var kept = (ordering & LineOrdering.Dictionary) != None
                ? (native?.IsLetterOrDigit((byte)c) ?? char.IsAsciiLetterOrDigit(c)) || c is ' ' or '\t' or '\n'
                : (ordering & IgnoreNonPrinting) == None || (native?.IsPrintable((byte)c) ?? c is >= ' ' and <= '~');
            counted[c] = (short)(!kept ? -1
                : (ordering & IgnoreCase) == None ? c
                : native?.ToUpper((byte)c) ?? (char.IsAsciiLetterLower(c) ? c - 32 : c));
        }

        return counted;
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
            return FloatKey.Encode(text, _point, space);
        }

        if ((_ordering & HumanNumeric) != None)
        {
            return _numbers.EncodeSize(text, (_ordering & IgnoreCase) != None, space);
        }

        if (_months is not null)
        {
            space[0] = _months.Read(text[LineScan.SkipBlanks(text, 0)..]).Number;
            return 1;
        }

        text = Filtered(text, space.Slice((2 * text.Length) + Slack, text.Length));
        return _random is not null ? _random.Encode(text, space)
            : (_ordering & LineOrdering.Version) != None ? VersionKey.Encode(text, space)
            : KeyEncoding.Text(text, space);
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
