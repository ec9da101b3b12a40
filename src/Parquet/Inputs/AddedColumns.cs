using System.Buffers;
using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using HistoSort.Parquet.Metadata;
using HistoSort.Records.Hive;

namespace HistoSort.Parquet.Inputs;

/// <summary>
/// Partition columns as the last of a schema. An input lacks them, so its rows are read with nulls there, which the values then replace.
/// </summary>
internal static class AddedColumns
{
    private const string SparkSchema = "org.apache.spark.sql.parquet.row.metadata";

    public static Field AppendTo(Field root, HiveColumn[] columns)
    {
        Thrift Root(int children) => root.Element.With((SchemaField.Children, Thrift.Of(children)));
        var added = new TableSchema(Thrift.List([Root(columns.Length), .. columns.Select(Element)])).Root.Children;
        return root with { Element = Root(root.Children.Count + added.Count), Children = [.. root.Children, .. added] };
    }

    /// <summary>Mends the metadata from which other engines take the schema, and which would hide the new columns from them.</summary>
    public static void Describe(HiveColumn[] columns, Dictionary<string, string?> metadata, List<string> warnings)
    {
        if (metadata.GetValueOrDefault(SparkSchema) is { } spark)
        {
            metadata[SparkSchema] = WithFields(spark, columns);
        }

        foreach (var key in ((string[])["parquet.avro.schema", "avro.schema"]).Where(key => metadata.GetValueOrDefault(key) is not null))
        {
            metadata[key] = null;
            warnings.Add($"the inputs' metadata '{key}' lacks the partition columns, so the output goes without it");
        }
    }

    public static byte[] Cell(HiveType type, string? value)
    {
        if (value is null)
        {
            return [0];
        }

        var text = Encoding.UTF8.GetBytes(value);
        var cell = new byte[Math.Max(text.Length, sizeof(long)) + Row.ValueOverhead];
        cell[0] = 1;
        if (type == HiveType.Text)
        {
            return cell[..Row.WriteVariable(cell, 1, text)];
        }

        BinaryPrimitives.WriteInt64LittleEndian(cell.AsSpan(1), type == HiveType.Integer
            ? long.Parse(value, CultureInfo.InvariantCulture)
            : (HiveColumn.Instant(value) - DateTime.UnixEpoch).Ticks
                / (type == HiveType.Date ? TimeSpan.TicksPerDay : TimeSpan.TicksPerMicrosecond));
        return cell[..(1 + (type == HiveType.Date ? sizeof(int) : sizeof(long)))];
    }

    public static void Add(ReadOnlySpan<byte> rows, AddedCells added, IBufferWriter<byte> output)
    {
        for (int length; (length = Row.WholeLength(rows)) > 0; rows = rows[length..])
        {
            // A null takes one byte.
            var own = length - added.Cells.Count;
            var row = output.GetSpan(own + added.Bytes.Length);
            rows[..own].CopyTo(row);
            added.Bytes.CopyTo(row[own..]);
            BinaryPrimitives.WriteInt32LittleEndian(row, own + added.Bytes.Length);
            output.Advance(own + added.Bytes.Length);
        }

        output.Write(rows);
    }

    private static Thrift Element(HiveColumn column)
    {
        static Thrift Member(int id, params (int, Thrift)[] fields) => Thrift.Struct((id, Thrift.Struct(fields)));

        // The numbers of parquet.thrift's Type, ConvertedType and LogicalType.
        var (type, converted, logical) = column.Type switch
        {
            HiveType.Text => (6, Thrift.Of(0), Member(1)),
            HiveType.Date => (1, Thrift.Of(6), Member(6)),
            HiveType.Timestamp => (2, default, Member(8, (1, Thrift.Of(false)), (2, Member(2)))),
            _ => (2, default(Thrift), default(Thrift)),
        };
        return Thrift.Struct(
            (SchemaField.Type, Thrift.Of(type)),
            (SchemaField.Repetition, Thrift.Of((int)FieldMode.Optional)),
            (SchemaField.Name, Thrift.Of(column.Name)),
            (SchemaField.Converted, converted),
            (SchemaField.Logical, logical));
    }

    // Without the key Spark goes by Parquet's own schema.
    private static string? WithFields(string schema, HiveColumn[] columns)
    {
        try
        {
            var root = JsonNode.Parse(FileMetadata.ToText(schema))?.AsObject();
            var fields = root?["fields"]?.AsArray();
            foreach (var column in columns)
            {
                var type = column.Type switch
                {
                    HiveType.Integer => "long",
                    HiveType.Date => "date",
                    HiveType.Timestamp => "timestamp_ntz",
                    _ => "string",
                };
                fields?.Add((JsonNode)new JsonObject
                {
                    ["name"] = column.Name,
                    ["type"] = type,
                    ["nullable"] = true,
                    ["metadata"] = new JsonObject(),
                });
            }

            return fields is null ? null : root!.ToJsonString();
        }
        catch (Exception error) when (error is System.Text.Json.JsonException or InvalidOperationException or ArgumentException)
        {
            return null;
        }
    }
}
