namespace HistoSort.Parquet.Metadata;

/// <summary>What a column's physical values stand for.</summary>
internal enum Meaning { None, Text, Unsigned, Decimal, Date, Time, Timestamp, Interval, Uuid, Float16, List, Map, Null, Unordered, Unknown }

/// <summary>A logical type, alike whether a file gives it in the current form or as an old converted type.</summary>
/// <param name="Meaning">Decides the order.</param>
/// <param name="Name">Differs for types that differ.</param>
/// <param name="Scale">The decimal places of a decimal, or of a time in seconds.</param>
/// <param name="Utc">Whether a time is adjusted to UTC.</param>
internal sealed record Annotation(Meaning Meaning, string Name, int Scale = 0, bool Utc = false)
{
    public static Annotation None { get; } = new(Meaning.None, "");

    /// <summary>The digits of a decimal, or the bits of an integer that is unsigned or narrower than its storage.</summary>
    public int Precision { get; init; }

    /// <summary>Set for geometries.</summary>
    public string? CoordinateSystem { get; init; }

    public static Annotation Of(Thrift element)
    {
        var (logical, detail) = element[SchemaField.Logical].Fields.FirstOrDefault();
        var converted = element[SchemaField.Converted];

        // The first number is a member of parquet.thrift's LogicalType, the second of its ConvertedType.
        return (logical, logical == 0 && converted.Exists ? converted.Number : -1) switch
        {
            (1, _) or (_, 0) => new(Meaning.Text, "STRING"),
            (2, _) or (_, 1) => new(Meaning.Map, "MAP"),
            (3, _) or (_, 3) => new(Meaning.List, "LIST"),
            (4, _) or (_, 4) => new(Meaning.Text, "ENUM"),
            (5, _) => OfDecimal(detail[2].Number, detail[1].Number),
            (_, 5) => OfDecimal(element[SchemaField.Precision].Number, element[SchemaField.Scale].Number),
            (6, _) or (_, 6) => new(Meaning.Date, "DATE"),
            (7 or 8, _) when detail[2].Fields.FirstOrDefault().Id is >= 1 and <= 3 and var unit =>
                OfTime(logical == 7 ? Meaning.Time : Meaning.Timestamp, unit, detail[1].IsTrue),
            (_, 7 or 8) => OfTime(Meaning.Time, (int)converted.Number - 6, utc: true),
            (_, 9 or 10) => OfTime(Meaning.Timestamp, (int)converted.Number - 8, utc: true),
            (10, _) => OfInteger(detail[1].Number, detail[2].IsTrue),
            (_, >= 11 and <= 18) => OfInteger(8 << (((int)converted.Number - 11) % 4), converted.Number >= 15),
            (11, _) => new(Meaning.Null, "NULL"),
            (12, _) or (_, 19) => new(Meaning.Text, "JSON"),
            (13, _) or (_, 20) => new(Meaning.None, "BSON"),
            (14, _) => new(Meaning.Uuid, "UUID"),
            (15, _) => new(Meaning.Float16, "FLOAT16"),
            (_, 21) => new(Meaning.Interval, "INTERVAL"),
            (16, _) => new(Meaning.Unordered, "VARIANT"),
            (17, _) => OfGeometry("GEOMETRY", detail[1].Text),
            (18, _) when detail[2].Number is >= 0 and <= 4 and var edges =>
                OfGeometry(edges == 0 ? "GEOGRAPHY" : $"GEOGRAPHY with edge algorithm {edges}", detail[1].Text),
            (0, -1 or 2) => None,
            (0, _) => new(Meaning.Unknown, $"converted type {converted.Number}"),
            _ => new(Meaning.Unknown, $"logical type {logical}:{Convert.ToHexString(detail.Bytes.Span)}"),
        };
    }

    private static Annotation OfDecimal(long precision, long scale) =>
        new(Meaning.Decimal, $"DECIMAL({precision},{scale})", (int)scale) { Precision = (int)precision };

    private static Annotation OfGeometry(string name, string system) =>
        new(Meaning.Unordered, $"{name} in {(system is "" ? "OGC:CRS84" : system.ReplaceLineEndings(" "))}") { CoordinateSystem = system };

    private static Annotation OfTime(Meaning meaning, int unit, bool utc) => new(
        meaning,
        $"{meaning.ToString().ToUpperInvariant()}({unit switch { 1 => "ms", 2 => "us", _ => "ns" }}, {(utc ? "UTC" : "local")})",
        3 * unit,
        utc);

    // Some writers annotate a plain INT32 or INT64 and some do not.
    private static Annotation OfInteger(long bits, bool signed) =>
        !signed ? new(Meaning.Unsigned, $"UINT{bits}") { Precision = (int)bits }
        : bits < 32 ? new(Meaning.None, $"INT{bits}") { Precision = (int)bits }
        : None;
}
