using System.Runtime.CompilerServices;
using HistoSort.Records.Locales;

namespace HistoSort.Records.Columns;

/// <summary>
/// Which spellings of numbers and dates are read. A value that becomes readable moves, so a saved order keeps the set that made it,
/// and new spellings need a new member.
/// </summary>
internal enum Spellings : byte
{
    /// <summary>Those of release 0.2.</summary>
    Basic,

    /// <summary>Also currency codes, more zones, dates with no year or no day, and more programs' timestamps.</summary>
    Extended,
}

/// <summary>Turns the text of a column's values into keys, by the column's type.</summary>
/// <param name="column">The key. <see cref="ColumnType.Auto"/> is read as text.</param>
/// <param name="decimalMark">A point or a comma.</param>
/// <param name="dates">How dates are spelled.</param>
internal sealed class ValueEncoder(SortColumn column, char decimalMark = '.', DatePattern? dates = null)
{
    /// <summary>Follows "1 value" as well as "2 values".</summary>
    public const string ConversionErrorLead = "did not fit and went after those that did:";

    // Set in the saved type where the fields follow that release 0.2 did not write.
    private const int HasMore = 0x80;

    private readonly ColumnKey _key = new(column);
    private readonly ColumnType _type = column.Type;
    private readonly bool _descending = column.Descending;
    private readonly bool _isPlainText = column is { Type: ColumnType.Text or ColumnType.Auto, IgnoreCase: false, Locale: null };
    private readonly DatePattern _dates = dates ?? new DatePattern(DateOrder.Unknown);

    public SortColumn Column => column;

    public DatePattern Dates => _dates;

    public Spellings Spellings { get; private init; } = Spellings.Extended;

    /// <summary>The type was inferred from text, not given by the user or by the format.</summary>
    public bool IsGuessed { get; init; }

    /// <summary>Values that are equal by the type and differ as text get different keys, so that <c>-u</c> keeps them all.</summary>
    public bool KeepsSpelling { get; init; }

    /// <summary>See <see cref="Lookalikes.OrderedLength"/>.</summary>
    public int OrderedLength { get; init; }

    /// <summary>The locale that orders its values; null unless they are text and it has one.</summary>
    public string? LocaleName => _key.IsCollated ? Locale.Open(column.Locale)!.Name : null;

    /// <summary>The type and spelling, for the report.</summary>
    public string Description => _type switch
    {
        ColumnType.Number => decimalMark == ',' ? "number, decimal comma" : "number",
        ColumnType.Date => _dates.Order switch
        {
            DateOrder.DayFirst => "date, day first",
            DateOrder.MonthFirst => "date, month first",
            _ => "date",
        },
        ColumnType.Natural => "natural",
        ColumnType.Ip => "IP address",
        _ => "text",
    };

    /// <summary>Ends the warning "N values ...".</summary>
    public string ConversionErrorWarning =>
        $"{ConversionErrorLead} {Excerpt.Of(column.Name)} is read as {Description} ("
        + $"{_type switch { ColumnType.Date => "see --date-format, or ", ColumnType.Number => "see --decimal, or ", _ => "" }}add :text)";

    public static ValueEncoder Read(BinaryReader reader)
    {
        var (name, type) = (reader.ReadString(), reader.ReadByte());
        var column = new SortColumn(name)
        {
            Type = (ColumnType)(type & ~HasMore),
            Descending = reader.ReadBoolean(),
            NullsFirst = reader.ReadBoolean(),
            IgnoreCase = reader.ReadBoolean(),
        };
        var (mark, dates) = ((char)reader.ReadByte(), new DatePattern((DateOrder)reader.ReadByte(), reader.ReadString()));
        column = (type & HasMore) == 0 ? column : column with { Locale = Locale.Read(reader)?.Name };
        return (type & HasMore) == 0
            ? new ValueEncoder(column, mark, dates) { Spellings = Spellings.Basic }
            : new ValueEncoder(column, mark, dates)
            {
                Spellings = (Spellings)reader.ReadByte(),
                IsGuessed = reader.ReadBoolean(),
                KeepsSpelling = reader.ReadBoolean(),
                OrderedLength = reader.Read7BitEncodedInt(),
            };
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(column.Name);
        writer.Write((byte)((int)_type | HasMore));
        writer.Write(column.Descending);
        writer.Write(column.NullsFirst);
        writer.Write(column.IgnoreCase);
        writer.Write((byte)decimalMark);
        writer.Write((byte)_dates.Order);
        writer.Write(_dates.Exact);
        Locale.Write(writer, column.Locale is null ? null : Locale.Open(column.Locale));
        writer.Write((byte)Spellings);
        writer.Write(IsGuessed);
        writer.Write(KeepsSpelling);
        writer.Write7BitEncodedInt(OrderedLength);
    }

    /// <summary>The room that this value's key needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long Room(ReadOnlySpan<byte> utf8) => _key.Room(utf8);

    /// <summary>Writes the value as text, to follow all the keys where <see cref="KeepsSpelling"/> is set.</summary>
    public int EncodeSpelling(ReadOnlySpan<byte> utf8, Span<byte> key) => _key.Text(utf8, key);

    /// <summary>
    /// Writes a value's key and returns its length. An empty value is null; one that does not fit sorts as text after those that do.
    /// </summary>
    /// <param name="utf8">The value.</param>
    /// <param name="key">Its <see cref="Room"/>.</param>
    /// <param name="fits">Whether the value has the column's type.</param>
    public int Encode(ReadOnlySpan<byte> utf8, Span<byte> key, out bool fits)
    {
        var length = utf8.IsEmpty ? _key.Null(key) : TryEncode(utf8, key);
        fits = length > 0;
        return fits ? length : ColumnKey.ConversionError(key) + _key.Text(utf8, key[1..]);
    }

    /// <summary>As <see cref="Encode"/> for a value that is not empty, but returns 0 if it does not fit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int TryEncode(ReadOnlySpan<byte> utf8, Span<byte> key)
    {
        var length = _type switch
        {
            ColumnType.Number => Spellings >= Spellings.Extended
                ? AmountText.Encode(utf8, (byte)decimalMark, _key, key)
                : NumberText.Encode(utf8, (byte)decimalMark, _key, key),
            ColumnType.Date => Date(utf8, key),
            ColumnType.Ip => _key.Directed(key, IpText.Encode(utf8, key)),
            _ => _key.Text(utf8, key),
        };
        return length == 0 && Blanks.TrimStart(utf8).IsEmpty ? _key.Null(key) : length;
    }

    /// <summary>As <see cref="TryEncode"/> for a short value in ASCII that needs no unquoting; returns 0 for any other.</summary>
    /// <param name="data">Bytes of any encoding that keeps ASCII as it is. What follows the value is read, and does not count.</param>
    /// <param name="start">Where the value starts.</param>
    /// <param name="length">Its length.</param>
    /// <param name="key">Room of <see cref="ShortValues.Window"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int TryShort(ReadOnlySpan<byte> data, int start, int length, Span<byte> key)
    {
        if (length is <= 0 or >= ShortValues.Window || data.Length - start < ShortValues.Window)
        {
            return 0;
        }

        var window = data.Slice(start, ShortValues.Window);
        return _isPlainText ? ShortValues.Text(window, length, _descending, key)
            : _type == ColumnType.Number ? ShortValues.Number(window, length, (byte)decimalMark, _descending, key)
            : 0;
    }

    private int Date(ReadOnlySpan<byte> utf8, Span<byte> key) =>
        _dates.Parse(utf8, Spellings) is { } instant ? _key.Directed(key, instant.Encode(key)) : 0;
}
