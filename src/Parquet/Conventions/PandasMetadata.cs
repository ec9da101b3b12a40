using System.Text.Json.Nodes;
using HistoSort.Parquet.Inputs;
using HistoSort.Parquet.Metadata;

namespace HistoSort.Parquet.Conventions;

/// <summary>
/// The key in which pandas describes a data frame. An index that is a range is stored only here, and labels the rows by
/// their places, which a sort changes.
/// </summary>
internal static class PandasMetadata
{
    public const string Key = "pandas";

    private const string Index = "index_columns", Columns = "columns", Details = "metadata", Attributes = "attributes";

    /// <summary>The entry of each top-level column, by its name.</summary>
    public static Dictionary<string, JsonObject> Entries(JsonObject? frame) => (frame?[Columns] as JsonArray ?? []).OfType<JsonObject>()
        .DistinctBy(NameOf).ToDictionary(NameOf);

    public static bool IsCategorical(JsonObject? entry) => entry?["pandas_type"]?.ToString() == "categorical";

    public static string? Detail(JsonObject? entry, string name) => (entry?[Details] as JsonObject)?[name]?.ToString();

    /// <summary>The value for the output, or null if no input has one that can be read.</summary>
    public static string? Merge(IReadOnlyList<InputTable> inputs, Field root, Categories categories, List<string> warnings)
    {
        var frames = inputs.Where(input => input.Pandas is not null).ToList();
        if (frames is not [var first, ..])
        {
            return null;
        }

        var frame = first.Pandas!.DeepClone().AsObject();
        var labelled = frames.Find(input => Indexes(input.Pandas).Any(index => index is JsonObject range && !IsRowNumber(range)));
        var other = frames.Find(input => !StoredIndexes(input.Pandas).SequenceEqual(StoredIndexes(frame)));
        if (labelled is not null)
        {
            var name = Indexes(labelled.Pandas).OfType<JsonObject>().First()["name"];
            warnings.Add(
                $"{labelled.Path}: pandas' range index{(name is null ? "" : $" '{name}'")} labels rows by their places, which the sort "
                + "changes, so the output has no index; to keep it, write the file with to_parquet(index=True)");
        }
        else if (other is not null)
        {
            warnings.Add(
                $"{other.Path}: its pandas index is not that of {first.Path}, so the output has none; the index's columns are kept");
        }

        if ((labelled ?? other) is not null)
        {
            frame[Index] = new JsonArray();
        }

        if (frames.Find(input => AttributesOf(input.Pandas) != AttributesOf(frame)) is { } unlike)
        {
            frame.Remove(Attributes);
            warnings.Add($"{unlike.Path}: its pandas attrs are not those of {first.Path}, so the output has none");
        }

        if (frame[Columns] is JsonArray)
        {
            var entries = root.Children.Select(field => Entry(field, frames, categories)).OfType<JsonNode>().ToArray();
            var (before, after) = (first.PandasEntries, entries.OfType<JsonObject>());
            if (!after.All(entry => JsonNode.DeepEquals(entry, before.GetValueOrDefault(NameOf(entry)))))
            {
                frame[Columns] = new JsonArray(entries);
            }
        }

        return JsonNode.DeepEquals(frame, first.Pandas) ? first.Metadata[Key] : frame.ToJsonString();
    }

    /// <summary>The value for one file, whose default index counts its own rows.</summary>
    public static string? ForFile(FileMetadata metadata, long rows)
    {
        var frame = metadata.Json(Key);
        if (Indexes(frame) is not [JsonObject range] || range["stop"]?.ToString() == $"{rows}")
        {
            return metadata[Key];
        }

        range["stop"] = rows;
        return frame!.ToJsonString();
    }

    private static string NameOf(JsonObject entry) => (entry["field_name"] ?? entry["name"])?.ToString() ?? "";

    private static string AttributesOf(JsonObject? frame) => frame?[Attributes]?.ToJsonString() ?? "{}";

    // Such as Int64 beside int64. Under the second, pandas turns a column with a null into floats, which round large integers.
    private static bool HoldsNulls(JsonObject entry) =>
        entry["numpy_type"]?.ToString() is ['I' or 'U', ..] or "boolean";

    private static JsonArray Indexes(JsonObject? frame) => frame?[Index] as JsonArray ?? [];

    private static IEnumerable<string> StoredIndexes(JsonObject? frame) =>
        Indexes(frame).OfType<JsonValue>().Select(name => name.ToString());

    // The index that every frame has unless it was given one.
    private static bool IsRowNumber(JsonObject range) =>
        range["name"] is null && range["start"]?.ToString() == "0" && range["step"]?.ToString() == "1";

    private static JsonObject? Entry(Field field, List<InputTable> frames, Categories categories)
    {
        var described = frames.FindAll(input => input.PandasEntries.ContainsKey(field.Name));
        var alike = described.Where(input => input.Columns.GetValueOrDefault(field.Route)?.TypeName == field.TypeName)
            .OrderByDescending(input => HoldsNulls(input.PandasEntries[field.Name])).FirstOrDefault();
        var entry = (alike ?? described.FirstOrDefault())?.PandasEntries[field.Name].DeepClone().AsObject();
        if (entry is not null && alike is null)
        {
            // The column was widened, and pandas would cast it back to the type named here.
            (entry["pandas_type"], entry["numpy_type"]) = ("object", "object");
        }
        else if (IsCategorical(entry) && entry![Details] is JsonObject details)
        {
            if (categories.Of(field) is { } values)
            {
                details["num_categories"] = values.Count;
            }

            if (categories.LostOrder(field))
            {
                details["ordered"] = false;
            }
        }

        return entry;
    }
}
