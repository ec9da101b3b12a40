using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using HistoSort.Records.Keys;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Columns;

/// <summary>
/// Encodes one column's share of a key, in its direction. Each method returns the bytes that it wrote. The first byte
/// doubles as the mark for nulls and the like, so an ordinary value pays nothing for them.
/// </summary>
internal readonly struct ColumnKey(SortColumn column)
{
    /// <summary>The bytes in which a value of a fixed form must start, so that the marks sort around it.</summary>
    public const byte LowestLead = 0x10, HighestLead = 0xEF;

    private const byte NullFirst = 0x00, LowText = 0x01, Lowest = 0x08, Highest = 0xF7, NotANumber = 0xFD, HighText = 0xFE, NullLast = 0xFF;

    // Text columns have no conversion errors, so the two marks never meet.
    private const byte ConversionErrorMark = HighText;

    private readonly bool _descending = column.Descending;
    private readonly bool _ignoreCase = column.IgnoreCase;
    private readonly bool _natural = column.Type == ColumnType.Natural;
    private readonly byte _null = column.NullsFirst ? NullFirst : NullLast;
    private readonly Collation? _collation = column.Locale is null ? null : CollationOf(column);

    /// <summary>Text is in a locale's order.</summary>
    public bool IsCollated => _collation is not null;

    /// <summary>The room that is enough for any value spelled in this many bytes of UTF-8, unless it is collated.</summary>
    public static long MaxLength(int length) => (2L * length) + 32;

    /// <summary>Starts a value that does not fit its column's type. It sorts after all that do, in either direction.</summary>
    public static int ConversionError(Span<byte> key) => Mark(ConversionErrorMark, key);

    /// <summary>After the numbers, in either direction.</summary>
    public static int NaN(Span<byte> key) => Mark(NotANumber, key);

    /// <summary>The room that is enough for this value, in any order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long Room(ReadOnlySpan<byte> utf8) => MaxLength(utf8.Length) + (_collation is null ? 0 : CollatedRoom(utf8));

    public int Null(Span<byte> key) => Mark(_null, key);

    public int Infinity(bool negative, Span<byte> key) => Mark(negative == _descending ? Highest : Lowest, key);

    /// <summary>Gives the column's direction to an ascending encoding that starts within the lead bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Directed(Span<byte> key, int length)
    {
        if (_descending)
        {
            KeyEncoding.Invert(key[..length]);
        }

        return length;
    }

    /// <summary>Text in code point order, or as the column's options ask. Invalid UTF-8 sorts by its bytes.</summary>
    public int Text(ReadOnlySpan<byte> utf8, Span<byte> key)
    {
        var length = ByCodePoint(utf8, key);
        if (_collation is not null)
        {
            // The code points stay behind the locale's key, so that texts which the locale holds equal still differ for -u.
            var collated = _collation.KeyOf(key[..(length - 1)]);
            key[..length].CopyTo(key[collated.Length..]);
            collated.CopyTo(key);
            length += collated.Length;
        }

        if (key[0] is <= LowText or >= HighText)
        {
            key[..length++].CopyTo(key[1..]);
            key[0] = key[0] <= LowText ? LowText : HighText;
        }

        return Directed(key, length);
    }

    private static int Mark(byte mark, Span<byte> key)
    {
        key[0] = mark;
        return 1;
    }

    private static Collation? CollationOf(SortColumn column) => Locale.Open(column.Locale) switch
    {
        { Collation: not null, IsUtf8: false } other =>
            throw new SortException($"the locale '{other.Name}' is not for UTF-8, as a table's keys are; give one that ends in .UTF-8"),
        var locale => column.Type is ColumnType.Auto or ColumnType.Text or ColumnType.Natural ? locale?.Collation : null,
    };

    private int ByCodePoint(ReadOnlySpan<byte> utf8, Span<byte> key) =>
        _ignoreCase || _natural ? Rewritten(utf8, key) : KeyEncoding.Text(utf8, key);

    private long CollatedRoom(ReadOnlySpan<byte> utf8)
    {
        var text = ArrayPool<byte>.Shared.Rent((int)MaxLength(utf8.Length));
        var room = _collation!.MaxKeyLength(text.AsSpan(0, ByCodePoint(utf8, text) - 1));
        ArrayPool<byte>.Shared.Return(text);
        return room;
    }

    private int Rewritten(ReadOnlySpan<byte> text, Span<byte> key)
    {
        var written = 0;
        for (var at = 0; at < text.Length;)
        {
            var next = text[at];
            if (_natural && char.IsAsciiDigit((char)next))
            {
                var start = at;
                while (++at < text.Length && char.IsAsciiDigit((char)text[at]))
                {
                }

                written += DigitRun(text[start..at].TrimStart((byte)'0'), key[written..]);
            }
            else if (_ignoreCase && next >= 0x80 && Rune.DecodeFromUtf8(text[at..], out var rune, out var size) == OperationStatus.Done)
            {
                // Through upper case, so that the two lower cases of a letter such as sigma meet.
                written += Rune.ToLowerInvariant(Rune.ToUpperInvariant(rune)).EncodeToUtf8(key[written..]);
                at += size;
            }
            else
            {
                if (next <= 1)
                {
                    key[written++] = 1;
                    next++;
                }

                key[written++] = _ignoreCase && char.IsAsciiLetterUpper((char)next) ? (byte)(next | 0x20) : next;
                at++;
            }
        }

        key[written] = 0;
        return written + 1;
    }

    // The run's length comes first, spelled as a digit so that the run sorts among other characters as a digit does.
    private int DigitRun(ReadOnlySpan<byte> digits, Span<byte> key)
    {
        if (_collation is not null)
        {
            // A locale orders only digits as numbers, so a long run's length is spelled as nines and the rest.
            var (nines, rest) = Math.DivRem(digits.Length, 9);
            key[..nines].Fill((byte)'9');
            key[nines] = (byte)('0' + rest);
            digits.CopyTo(key[(nines + 1)..]);
            return nines + 1 + digits.Length;
        }

        key[0] = (byte)('0' + Math.Min(digits.Length, 9));
        var written = digits.Length < 9 ? 1 : 1 + KeyEncoding.Int64(digits.Length, key[1..]);
        digits.CopyTo(key[written..]);
        return written + digits.Length;
    }
}
