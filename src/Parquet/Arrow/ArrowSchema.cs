using System.Buffers.Binary;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Arrow;

/// <summary>A field of an Arrow schema. Its strings have one character for each byte.</summary>
internal sealed record ArrowField(string Name, bool Nullable, ArrowType Type)
{
    public IReadOnlyList<ArrowField> Children { get; init; } = [];

    public IReadOnlyDictionary<string, string> Metadata { get; init; } = new Dictionary<string, string>();

    /// <summary>Set for a categorical column.</summary>
    public ArrowDictionary? Dictionary { get; init; }
}

internal sealed record ArrowDictionary(long Id, ArrowType Index, bool Ordered);

/// <summary>
/// The schema that Arrow's writers store in a footer, for what Parquet's types cannot say: durations, time zones, categories.
/// The Arrow library that ParquetSharp brings is not used for it, because it rejects newer types and metadata that is not text.
/// </summary>
internal sealed record ArrowSchema(IReadOnlyList<ArrowField> Fields, IReadOnlyDictionary<string, string> Metadata)
{
    public const string Key = "ARROW:schema";

    // The numbers of MetadataVersion.V5 and of MessageHeader.Schema.
    private const long Version = 4, SchemaMessage = 1;

    /// <summary>Reads a message in base 64, or returns null if it is broken or has a type that is unknown here.</summary>
    public static ArrowSchema? Parse(string text)
    {
        try
        {
            // The message follows its length, and a marker unless its writer is old.
            var bytes = Convert.FromBase64String(text);
            var message = FlatTable.Root([.. bytes.Skip(bytes is [0xFF, 0xFF, 0xFF, 0xFF, ..] ? 2 * sizeof(int) : sizeof(int))]);
            var fieldsLeft = bytes.Length;
            return message.Number(1, sizeof(byte)) == SchemaMessage && message.Table(2) is { } schema
                ? new ArrowSchema(ReadFields(schema.Tables(1), 0, ref fieldsLeft), ReadMetadata(schema.Tables(2)))
                : null;
        }
        catch (Exception error) when (error is FormatException or InvalidDataException)
        {
            return null;
        }
    }

    public string ToBase64()
    {
        object?[] schema = [null, Fields.Select(ToTable).ToList(), ToTables(Metadata)];
        byte[] bytes = [0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0, .. FlatWriter.Write([Version, SchemaMessage, schema])];
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(sizeof(int)), bytes.Length - (2 * sizeof(int)));
        return Convert.ToBase64String(bytes);
    }

    // Tables may be shared, so a damaged buffer can describe far more fields than it has bytes.
    private static List<ArrowField> ReadFields(List<FlatTable> tables, int depth, ref int fieldsLeft)
    {
        List<ArrowField> fields = [];
        foreach (var table in tables)
        {
            var type = depth <= TableSchema.MaxDepth && fieldsLeft-- > 0
                ? ArrowType.Read((ArrowKind)table.Number(2, sizeof(byte)), table.Table(3))
                : throw new InvalidDataException("its Arrow schema has no end");
            fields.Add(new ArrowField(table.Text(0) ?? "", table.Number(1, sizeof(bool)) != 0, type)
            {
                Dictionary = table.Table(4) is { } dictionary ? ReadDictionary(dictionary) : null,
                Children = ReadFields(table.Tables(5), depth + 1, ref fieldsLeft),
                Metadata = ReadMetadata(table.Tables(6)),
            });
        }

        return fields;
    }

    private static ArrowDictionary ReadDictionary(FlatTable table) => new(
        table.Number(0, sizeof(long)),
        table.Table(1) is { } index ? ArrowType.Read(ArrowKind.Int, index) : ArrowType.Of(ArrowKind.Int, 32, 1),
        table.Number(2, sizeof(bool)) != 0);

    private static Dictionary<string, string> ReadMetadata(List<FlatTable> pairs) =>
        pairs.DistinctBy(pair => pair.Text(0) ?? "").ToDictionary(pair => pair.Text(0) ?? "", pair => pair.Text(1) ?? "");

    private static List<object?[]>? ToTables(IReadOnlyDictionary<string, string> metadata) =>
        metadata.Count == 0 ? null : [.. metadata.Select(pair => new object?[] { pair.Key, pair.Value })];

    private static object?[] ToTable(ArrowField field) =>
    [
        field.Name,
        field.Nullable ? 1L : 0L,
        (long)field.Type.Kind,
        field.Type.ToTable(),
        field.Dictionary is var (id, index, ordered) ? new object?[] { id, index.ToTable(), ordered ? 1L : 0L } : null,
        field.Children.Select(ToTable).ToList(),
        ToTables(field.Metadata),
    ];
}
