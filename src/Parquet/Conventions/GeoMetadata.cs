using System.Text.Json.Nodes;
using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Conventions;

/// <summary>GeoParquet's key. For each geometry column it says what the coordinates mean, and sums up the file's rows.</summary>
internal static class GeoMetadata
{
    public const string Key = "geo";

    private const string Box = "bbox", Types = "geometry_types", DefaultSystem = "OGC:CRS84";

    // These are traits, on which the inputs were found to agree.
    private static readonly string[] s_meaning = ["encoding", "crs", "edges", "epoch"];

    public static JsonObject? Column(JsonObject? geo, string name) => (geo?["columns"] as JsonObject)?[name] as JsonObject;

    /// <summary>What a column's values mean, with the specification's defaults filled in.</summary>
    public static IEnumerable<(string Name, string? Value)> Traits(JsonObject column) =>
    [
        ("the coordinate system", column.TryGetPropertyValue("crs", out var system) ? NameOf(system) : DefaultSystem),
        ("the geometry encoding", column["encoding"]?.ToString()),
        ("the edges", column["edges"]?.ToString() ?? "planar"),
        ("the coordinate epoch", column["epoch"]?.ToString()),
    ];

    /// <summary>The value for all of the output's rows, or null if no input has one that can be read.</summary>
    public static string? Merge(IReadOnlyList<InputTable> inputs, Field root, List<string> warnings)
    {
        if (inputs.FirstOrDefault(input => input.Geo?["columns"] is JsonObject) is not { } first)
        {
            return null;
        }

        var geo = first.Geo!.DeepClone().AsObject();
        foreach (var name in root.Children.Select(field => field.Name))
        {
            var all = inputs.Where(input => Column(input.Geo, name) is not null).ToList();
            var filled = all.Exists(input => input.HasRows) ? all.FindAll(input => input.HasRows) : all;
            if (filled.Count > 0)
            {
                geo["columns"]![name] = MergeColumn(name, filled, warnings);
            }
        }

        return JsonNode.DeepEquals(geo, first.Geo) ? first.Metadata[Key] : geo.ToJsonString();
    }

    /// <summary>The value without what depends on the rows, so that it is alike for all files of a data set.</summary>
    public static string? WithoutSummaries(FileMetadata metadata)
    {
        var geo = metadata.Json(Key);
        foreach (var column in (geo?["columns"] as JsonObject ?? []).Select(pair => pair.Value).OfType<JsonObject>())
        {
            column.Remove(Box);
            column.Remove(Types);
        }

        return geo?.ToJsonString() ?? metadata[Key];
    }

    /// <summary>Whether the column is stored as well-known binary, so that <see cref="GeometrySummary"/> can read it.</summary>
    public static bool IsWkb(JsonObject? geo, string name) => Column(geo, name)?["encoding"]?.ToString() == "WKB";

    /// <summary>The value for one file, with the boxes and types of its own rows where those could be worked out.</summary>
    public static string? ForFile(FileMetadata metadata, IReadOnlyDictionary<string, GeometrySummary> summaries)
    {
        var geo = metadata.Json(Key);
        foreach (var (name, summary) in summaries.Where(entry => entry.Value.IsKnown))
        {
            var column = Column(geo, name)!;
            if (TypesOf(column) is { Count: > 0 } types && !types.ToHashSet().SetEquals(summary.Types))
            {
                column[Types] = List(summary.Types);
            }

            // An edge on a sphere may leave the box of its ends, and a box across the antimeridian is the tighter one.
            if (BoxOf(column) is { Length: 4 or 6 } box && !Wraps(box) && column["edges"]?.ToString() is null or "planar")
            {
                Set(column, Box, summary.Box(box.Length / 2) is { } own ? List(own) : null);
            }
        }

        return JsonNode.DeepEquals(geo, metadata.Json(Key)) ? metadata[Key] : geo!.ToJsonString();
    }

    private static JsonObject MergeColumn(string name, List<InputTable> inputs, List<string> warnings)
    {
        var columns = inputs.ConvertAll(input => Column(input.Geo, name)!);
        var merged = columns[0].DeepClone().AsObject();
        foreach (var member in columns.SelectMany(column => column.Select(pair => pair.Key)).Distinct().Except(s_meaning))
        {
            var other = columns.FindIndex(column => !JsonNode.DeepEquals(column[member], columns[0][member]));
            if (other < 0)
            {
                continue;
            }

            // An empty list of types stands for any type.
            var value = member switch
            {
                Types => List(columns.Exists(column => TypesOf(column).Count == 0) ? [] : columns.SelectMany(TypesOf).Distinct()),
                Box when Around(columns.ConvertAll(BoxOf)) is { } box => List(box),
                _ => null,
            };
            Set(merged, member, value);
            if (value is null)
            {
                warnings.Add(
                    $"{inputs[other].Path}: GeoParquet's '{member}' of column '{name}' cannot be joined with that of {inputs[0].Path}, "
                    + "so the output has none; write the inputs alike to keep it");
            }
        }

        return merged;
    }

    // A box lists its lower corner and then its upper one.
    private static double[]? Around(List<double[]?> boxes)
    {
        if (boxes.Contains(null))
        {
            return null;
        }

        var axes = Enumerable.Range(0, boxes.TrueForAll(box => box!.Length == boxes[0]!.Length) ? boxes[0]!.Length / 2 : 2).ToList();
        double[] around =
        [
            .. axes.Select(axis => boxes.Min(box => box![axis])),
            .. axes.Select(axis => boxes.Max(box => box![(box.Length / 2) + axis])),
        ];
        if (boxes.Exists(box => Wraps(box!)))
        {
            (around[0], around[axes.Count]) = (Math.Min(around[0], -180), Math.Max(around[axes.Count], 180));
        }

        return around;
    }

    private static bool Wraps(double[] box) => box[0] > box[box.Length / 2];

    private static double[]? BoxOf(JsonObject column) => column[Box] is JsonArray { Count: 4 or 6 or 8 } box
        && box.Select(item => item is JsonValue value && value.TryGetValue(out double number) ? number : double.NaN)
            .ToArray() is var numbers
        && numbers.All(double.IsFinite) ? numbers : null;

    private static List<string> TypesOf(JsonObject column) => [.. (column[Types] as JsonArray ?? []).Select(type => $"{type}")];

    private static JsonArray List(IEnumerable<string> items) => new([.. items.Select(item => JsonValue.Create(item))]);

    private static JsonArray List(double[] items) => new([.. items.Select(item => JsonValue.Create(item))]);

    private static void Set(JsonObject column, string member, JsonNode? value)
    {
        if (value is null)
        {
            column.Remove(member);
        }
        else
        {
            column[member] = value;
        }
    }

    // Versions of PROJ spell out one system differently, so it goes by its id. GeoParquet puts longitude first even in EPSG:4326.
    private static string NameOf(JsonNode? system) => ((system as JsonObject)?["id"] as JsonObject) switch
    {
        { } id => $"{id["authority"]}:{id["code"]}" is var name and not "EPSG:4326" ? name : DefaultSystem,
        _ => system is JsonValue ? system.ToString() : system?.ToJsonString() ?? "unknown",
    };
}
