using HistoSort.Parquet.Metadata;
using ParquetSharp;

namespace HistoSort.Parquet.Arrow;

/// <summary>The members of the union <c>Type</c> in Arrow's Schema.fbs, by their numbers.</summary>
internal enum ArrowKind
{
    Null = 1, Int, Float, Binary, Utf8, Bool, Decimal, Date, Time, Timestamp, Interval, List, Struct, Union, FixedBinary, FixedList,
    Map, Duration, LargeBinary, LargeUtf8, LargeList, RunEndEncoded, BinaryView, Utf8View, ListView, LargeListView,
}

/// <summary>An Arrow type without its children.</summary>
/// <param name="Kind">Which type it is.</param>
/// <param name="Numbers">The first fields of its table: a width, a unit, a precision and so on.</param>
/// <param name="Zone">A timestamp's time zone.</param>
internal sealed record ArrowType(ArrowKind Kind, long[] Numbers, string? Zone = null)
{
    private static readonly string[] s_units = ["s", "ms", "us", "ns"];

    /// <summary>A type of time with its unit, such as <c>duration[ms]</c>; null for any other type.</summary>
    public string? Temporal => Kind switch
    {
        ArrowKind.Time or ArrowKind.Timestamp or ArrowKind.Duration =>
            $"{Kind.ToString().ToLowerInvariant()}[{s_units.ElementAtOrDefault((int)Numbers[0])}]",
        ArrowKind.Date => Numbers[0] == 0 ? "date[day]" : "date[ms]",
        ArrowKind.Interval => $"interval[{Numbers[0] switch { 0 => "month", 1 => "day, ms", _ => "month, day, ns" }}]",
        _ => null,
    };

    public static ArrowType Of(ArrowKind kind, params long[] numbers) => new(kind, numbers);

    /// <summary>The type that Arrow's readers give to a leaf when the file has no Arrow schema.</summary>
    public static ArrowType Of(Leaf leaf) => (leaf.Type, leaf.Annotation) switch
    {
        (_, { Meaning: Meaning.Null }) => Of(ArrowKind.Null),
        (_, { Meaning: Meaning.Decimal } number) =>
            Of(ArrowKind.Decimal, number.Precision, number.Scale, number.Precision > 38 ? 256 : 128),
        (_, { Meaning: Meaning.Date }) => Of(ArrowKind.Date, 0),
        (_, { Meaning: Meaning.Time } time) => Of(ArrowKind.Time, time.Scale / 3, 8 * leaf.Width),
        (_, { Meaning: Meaning.Timestamp } time) => new(ArrowKind.Timestamp, [time.Scale / 3], time.Utc ? "UTC" : null),
        (_, { Meaning: Meaning.Float16 }) => Of(ArrowKind.Float, 0),
        (_, { Meaning: Meaning.Text }) => Of(ArrowKind.Utf8),
        (PhysicalType.Boolean, _) => Of(ArrowKind.Bool),
        (PhysicalType.Int32 or PhysicalType.Int64, var integer) =>
            Of(ArrowKind.Int, leaf.IntegerBits, integer.Meaning == Meaning.Unsigned ? 0 : 1),
        (PhysicalType.Int96, _) => Of(ArrowKind.Timestamp, 3),
        (PhysicalType.Float or PhysicalType.Double, _) => Of(ArrowKind.Float, leaf.Width / sizeof(float)),
        (PhysicalType.FixedLenByteArray, _) => Of(ArrowKind.FixedBinary, leaf.Width),
        _ => Of(ArrowKind.Binary),
    };

    public static ArrowType Read(ArrowKind kind, FlatTable? table)
    {
        // The bytes and the default of each number.
        (int Bytes, int Default)[] fields = kind switch
        {
            ArrowKind.Int => [(4, 0), (1, 0)],
            ArrowKind.Float or ArrowKind.Timestamp or ArrowKind.Interval => [(2, 0)],
            ArrowKind.Decimal => [(4, 0), (4, 0), (4, 128)],
            ArrowKind.Date or ArrowKind.Duration => [(2, 1)],
            ArrowKind.Time => [(2, 1), (4, 32)],
            ArrowKind.FixedBinary or ArrowKind.FixedList => [(4, 0)],
            ArrowKind.Map => [(1, 0)],
            < ArrowKind.Null or ArrowKind.Union or > ArrowKind.LargeListView => throw new InvalidDataException("an Arrow type is unknown"),
            _ => [],
        };
        return new ArrowType(
            kind,
            [.. fields.Select((field, index) => table?.Number(index, field.Bytes, field.Default) ?? field.Default)],
            kind == ArrowKind.Timestamp ? table?.Text(1) : null);
    }

    public object?[] ToTable() => [.. Numbers.Select(number => (object)number), Zone];
}
