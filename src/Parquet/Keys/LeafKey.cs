using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using HistoSort.Parquet.Metadata;
using HistoSort.Records.Columns;
using HistoSort.Records.Keys;

namespace HistoSort.Parquet.Keys;

/// <summary>One key: a leaf with one value a row, and the order of those values.</summary>
internal sealed class LeafKey
{
    // The first bytes of a float, and of integers too long for KeyEncoding.Int64, on either side of its own.
    private const byte FloatLead = 0x80, HugeNegative = ColumnKey.LowestLead, HugePositive = ColumnKey.HighestLead;

    private readonly ValueOrder _order;
    private readonly ColumnKey _key;
    private readonly ValueEncoder _text;
    private readonly bool _parsesText;

    public LeafKey(SortColumn column, int index, Leaf leaf)
        : this(new ValueEncoder(column), index, leaf)
    {
    }

    private LeafKey(ValueEncoder text, int index, Leaf leaf)
    {
        var column = text.Column;
        // A locale is for text, and bytes are text only if the schema or the user says so.
        column = column.Type == ColumnType.Auto && leaf.Annotation.Meaning != Meaning.Text ? column with { Locale = null } : column;
        (Column, Index, Leaf) = (column, index, leaf);
        _order = ValueOrders.Of(leaf);
        _key = new ColumnKey(column);
        _text = text;
        _parsesText = column.Type is ColumnType.Number or ColumnType.Date or ColumnType.Ip;
    }

    public SortColumn Column { get; }

    /// <summary>The leaf's place in the schema.</summary>
    public int Index { get; }

    public Leaf Leaf { get; }

    public string? LocaleName => _text.LocaleName;

    /// <summary>Whether this is the order that Parquet defines for the leaf's type, which is all that a file may claim.</summary>
    public bool IsParquetOrder => Leaf.Annotation.Meaning is not (Meaning.Null or Meaning.Unordered or Meaning.Unknown) && _order switch
    {
        ValueOrder.Bytes => !Column.IgnoreCase && !_key.IsCollated && Column.Type is ColumnType.Auto or ColumnType.Text,
        ValueOrder.Int96 or ValueOrder.Interval => false,
        _ => true,
    };

    /// <summary>Finds the leaf that a user means, and checks that it can be sorted as they ask.</summary>
    public static LeafKey Find(SortColumn column, IReadOnlyList<Leaf> leaves, string file)
    {
        List<string> names = [.. leaves.Select(leaf => leaf.Path)];
        column = ColumnSyntax.OrNamedIp(column, names.Contains);
        if (!names.Contains(column.Name)
            && leaves.FirstOrDefault(leaf => leaf.Path.StartsWith(column.Name + ".", StringComparison.Ordinal)) is { } inner)
        {
            throw inner.MaxRepetition > 0 ? Repeated(column.Name, file)
                : new SortException(
                    $"{file}: column {Excerpt.Of(column.Name)} is a group; sort by its fields, such as {Excerpt.Of(inner.Path)}");
        }

        var index = ColumnLookup.Find(names, column.Name, file);
        var key = leaves[index].MaxRepetition == 0 ? new LeafKey(column, index, leaves[index]) : throw Repeated(names[index], file);
        var isTime = key._order == ValueOrder.Int96 || key.Leaf.Annotation.Meaning is Meaning.Date or Meaning.Time or Meaning.Timestamp;
        return key._order == ValueOrder.Bytes || column.Type == ColumnType.Auto
            || column.Type == (isTime ? ColumnType.Date : ColumnType.Number)
            ? key
            : throw new SortException(
                $"{file}: column {Excerpt.Of(names[index])} is {key.Leaf.TypeName}, which has its own order; "
                + $"leave out :{column.Type.ToString().ToLowerInvariant()}");
    }

    public static LeafKey Read(BinaryReader reader, IReadOnlyList<Leaf> leaves)
    {
        var index = reader.ReadInt32();
        return new LeafKey(ValueEncoder.Read(reader), index, leaves[index]);
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(Index);
        _text.Write(writer);
    }

    public long Room(ReadOnlySpan<byte> value) => _key.Room(value);

    public int EncodeNull(Span<byte> key) => _key.Null(key);

    /// <inheritdoc cref="ValueEncoder.TryShort"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int TryShort(ReadOnlySpan<byte> data, int start, int length, Span<byte> key) =>
        _order == ValueOrder.Bytes && !_parsesText ? _text.TryShort(data, start, length, key) : 0;

    /// <summary>Writes a value's key and returns its length.</summary>
    /// <param name="value">The physical value.</param>
    /// <param name="key">Its <see cref="Room"/>.</param>
    /// <param name="fits">False for text that was to be a number or a date and is not.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Encode(ReadOnlySpan<byte> value, Span<byte> key, out bool fits)
    {
        fits = true;
        return _order switch
        {
            ValueOrder.Bytes => _parsesText ? _text.Encode(value, key, out fits) : _key.Text(value, key),
            ValueOrder.Signed => _key.Directed(key, KeyEncoding.Int64(Values.Signed(value), key)),
            ValueOrder.Unsigned => _key.Directed(key, KeyEncoding.UInt64(Values.Unsigned(value), key)),
            ValueOrder.Float => Float(Values.Float(value), key),
            ValueOrder.WideDecimal => _key.Directed(key, TwosComplement(value, key)),
            _ => _key.Directed(key, Duration(value, key)),
        };
    }

    private static SortException Repeated(string name, string file) =>
        new($"{file}: column {Excerpt.Of(name)} is a list or map, or inside one; a key needs one value a row, so sort by another column");

    // A big-endian integer of any length.
    private static int TwosComplement(ReadOnlySpan<byte> value, Span<byte> key)
    {
        var negative = value is [>= 0x80, ..];
        var magnitude = value.TrimStart(negative ? byte.MaxValue : byte.MinValue);
        if (magnitude.Length < sizeof(long))
        {
            var small = negative ? -1L : 0;
            foreach (var next in magnitude)
            {
                small = (small << 8) | next;
            }

            return KeyEncoding.Int64(small, key);
        }

        key[0] = negative ? HugeNegative : HugePositive;
        var written = 1 + KeyEncoding.Int64(negative ? -magnitude.Length : magnitude.Length, key[1..]);
        magnitude.CopyTo(key[written..]);
        return written + magnitude.Length;
    }

    private int Duration(ReadOnlySpan<byte> value, Span<byte> key)
    {
        // A month counts as 30 days, as in SQL.
        var (months, days, milliseconds) = Values.Interval(value);
        var total = _order == ValueOrder.Int96
            ? Values.Int96(value)
            : ((Int128)((30L * months) + days) * TimeSpan.MillisecondsPerDay) + milliseconds;
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteInt128BigEndian(bytes, total);
        return TwosComplement(bytes, key);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Float(double value, Span<byte> key)
    {
        if (double.IsNaN(value))
        {
            return ColumnKey.NaN(key);
        }

        var bits = value == 0 ? 0 : BitConverter.DoubleToInt64Bits(value);
        key[0] = FloatLead;
        BinaryPrimitives.WriteInt64BigEndian(key[1..], bits ^ ((bits >> 63) | long.MinValue) ^ (Column.Descending ? -1 : 0));
        return 1 + sizeof(long);
    }
}
