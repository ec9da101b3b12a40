using System.Collections.Immutable;
using System.Text.Json.Nodes;
using HistoSort.Parquet.Arrow;
using HistoSort.Parquet.Conventions;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using ParquetSharp;

namespace HistoSort.Parquet.Inputs;

/// <summary>An input's columns, together with all that its key-value metadata says about their meaning.</summary>
internal sealed record InputTable
{
    public const string ExtensionTrait = "the Arrow extension type", CategoriesTrait = "the categories";

    public InputTable(SourceFile file, FileMetadata metadata)
    {
        (Path, HasRows, Metadata) = (file.Path, file.HasRows, metadata);
        (Pandas, Geo) = (Metadata.Json(PandasMetadata.Key), Metadata.Json(GeoMetadata.Key));
        PandasEntries = PandasMetadata.Entries(Pandas);

        // Readers ignore an Arrow schema that does not fit, such as one that was copied from another file.
        var root = file.Schema.Root;
        if (Metadata.Arrow is { } arrow && arrow.Fields.Count == root.Children.Count)
        {
            root = root with { Children = [.. root.Children.Zip(arrow.Fields, ArrowMapping.Attach)] };
        }

        Root = root.Map(field => field with
        {
            File = Path,
            Traits = Traits(field).Where(trait => trait.Value is not null)
                .ToImmutableSortedDictionary(trait => trait.Name, trait => trait.Value!),
        });
        Columns = Root.Children.ToDictionary(field => field.Route);
    }

    /// <summary>The keys by which Spark and Hive say that dates and times count by another calendar or zone.</summary>
    public static IReadOnlyList<string> ClockKeys { get; } =
    [
        "org.apache.spark.legacyDateTime", "org.apache.spark.legacyINT96", "org.apache.spark.timeZone", "writer.time.zone",
        "writer.date.proleptic",
    ];

    public string Path { get; init; }

    public bool HasRows { get; }

    public Field Root { get; }

    /// <summary>The top-level fields, by their routes.</summary>
    public Dictionary<string, Field> Columns { get; }

    public FileMetadata Metadata { get; }

    public JsonObject? Pandas { get; }

    public Dictionary<string, JsonObject> PandasEntries { get; }

    public JsonObject? Geo { get; init; }

    public bool IsCategorical(Field field) =>
        field.Leaf?.Type == PhysicalType.ByteArray && (field.Arrow?.Dictionary is not null || PandasMetadata.IsCategorical(Entry(field)));

    private JsonObject? Entry(Field field) => field.Path == field.Name ? PandasEntries.GetValueOrDefault(field.Name) : null;

    // A trait is left out where a file without any metadata means the same.
    private IEnumerable<(string Name, string? Value)> Traits(Field field)
    {
        var (arrow, entry) = (field.Arrow, Entry(field));
        var isTime = field.Annotation.Meaning is Meaning.Date or Meaning.Time or Meaning.Timestamp
            || field.Leaf?.Type == PhysicalType.Int96;
        var zone = arrow is null ? PandasMetadata.Detail(entry, "timezone") : arrow.Type.Zone;
        yield return ("the time zone", zone is "" || (isTime && zone is "UTC" or "Etc/UTC" or "+00:00" or "Z") ? null : zone);
        yield return ("the Arrow type", isTime || field.Annotation.Meaning == Meaning.Interval ? null : arrow?.Type.Temporal);
        yield return ("the list length", arrow?.Type is { Kind: ArrowKind.FixedList } list ? $"{list.Numbers[0]}" : null);

        var isOrdered = arrow?.Dictionary?.Ordered ?? PandasMetadata.Detail(entry, "ordered") == "true";
        yield return (CategoriesTrait, isOrdered && IsCategorical(field) ? "ordered" : null);

        // Some extension types only repeat what Parquet's logical type or GeoParquet says.
        var geometry = field.Path == field.Name ? GeoMetadata.Column(Geo, field.Name) : null;
        if (arrow?.Metadata.GetValueOrDefault("ARROW:extension:name") is { } extension and not ("arrow.uuid" or "arrow.json")
            && !(geometry is not null && extension.StartsWith("geoarrow.", StringComparison.Ordinal)))
        {
            yield return (ExtensionTrait, $"{extension} {arrow.Metadata.GetValueOrDefault("ARROW:extension:metadata")}".TrimEnd());
        }

        foreach (var trait in geometry is null ? [] : GeoMetadata.Traits(geometry))
        {
            yield return trait;
        }

        // A logical type may leave the definition of its coordinate system to a key.
        if (field.Annotation.CoordinateSystem?.Split(':', 2) is ["projjson", var definition])
        {
            yield return ("the coordinate system's definition", Metadata[FileMetadata.ToBytes(definition)]);
        }

        foreach (var key in isTime ? ClockKeys : [])
        {
            yield return ($"the setting {key}", Metadata[key] is "" ? "on" : Metadata[key]);
        }
    }
}
