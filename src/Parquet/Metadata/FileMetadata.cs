using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using HistoSort.Parquet.Arrow;

namespace HistoSort.Parquet.Metadata;

/// <summary>
/// A footer's key-value metadata. The Arrow schema in it has keys of its own, mostly copies, which Arrow's readers prefer.
/// Both are read and changed as one. Strings have one character for each byte, since a value need not be text.
/// </summary>
internal sealed class FileMetadata
{
    private readonly Thrift _list;
    private readonly Dictionary<string, string> _values = [];

    public FileMetadata(Thrift list)
    {
        _list = list;
        foreach (var pair in list.Items)
        {
            _values.TryAdd(Latin1(pair[PairField.Key]), Latin1(pair[PairField.Value]));
        }

        Arrow = _values.TryGetValue(ArrowSchema.Key, out var text) ? ArrowSchema.Parse(text) : null;
        foreach (var (key, value) in Arrow?.Metadata ?? new Dictionary<string, string>())
        {
            _values.TryAdd(key, value);
        }
    }

    public ArrowSchema? Arrow { get; }

    public IEnumerable<string> Keys => _values.Keys;

    public string? this[string key] => _values.GetValueOrDefault(key);

    public static string ToBytes(string text) => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text));

    public static string ToText(string bytes) => Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(bytes));

    /// <summary>A new copy of a value that is a JSON object; null for any other.</summary>
    public JsonObject? Json(string key)
    {
        // Python writes NaN, which JSON lacks, for the box of a table without geometries.
        return this[key] is { } value && ToText(value) is var text
            ? Parse(text) ?? Parse(text.Replace("[NaN", "[null").Replace(" NaN", " null"))
            : null;

        static JsonObject? Parse(string text)
        {
            try
            {
                return JsonNode.Parse(text, documentOptions: new() { AllowDuplicateProperties = false }) as JsonObject;
            }
            catch (JsonException)
            {
                return null;
            }
        }
    }

    /// <summary>The list for a footer. What does not change keeps its bytes.</summary>
    /// <param name="changes">The new value of each key, or null to remove it.</param>
    /// <param name="fields">New fields for the Arrow schema.</param>
    public Thrift With(IReadOnlyDictionary<string, string?> changes, IReadOnlyList<ArrowField>? fields = null)
    {
        var changed = changes.Where(change => this[change.Key] != change.Value).ToDictionary();
        if ((fields ?? Arrow?.Fields) is { } arrowFields && !changed.ContainsKey(ArrowSchema.Key))
        {
            var copies = new Dictionary<string, string>(Arrow?.Metadata ?? new Dictionary<string, string>());
            foreach (var (key, value) in changed.Where(change => change.Value is not null))
            {
                copies[key] = value!;
            }

            var kept = copies.Where(copy => changed.GetValueOrDefault(copy.Key, "") is not null).ToDictionary();
            if (new ArrowSchema(arrowFields, kept).ToBase64() is var schema && schema != Arrow?.ToBase64())
            {
                changed[ArrowSchema.Key] = schema;
            }
        }

        List<Thrift> pairs =
        [
            .. _list.Items.Where(pair => !changed.ContainsKey(Latin1(pair[PairField.Key]))),
            .. changed.Where(change => change.Value is not null)
                .Select(change => Thrift.Struct((PairField.Key, Binary(change.Key)), (PairField.Value, Binary(change.Value!)))),
        ];
        return changed.Count == 0 ? _list : pairs.Count == 0 ? default : Thrift.List(pairs);
    }

    private static string Latin1(Thrift value) => Encoding.Latin1.GetString(value.Binary.Span);

    private static Thrift Binary(string bytes) => Thrift.Of(Encoding.Latin1.GetBytes(bytes));
}
