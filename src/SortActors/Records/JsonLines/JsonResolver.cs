using System.Text.Json;
using HistoSort.Records.Columns;

namespace HistoSort.Records.JsonLines;

/// <summary>Settles the paths and types of a JSON Lines file's keys, from the head of the first input alone.</summary>
internal static class JsonResolver
{
    public static RecordFormat Resolve(IInputHead input, TableFormat format)
    {
        if (format.By.Count > JsonPaths.MaxPaths)
        {
            throw new SortException($"JSON Lines sorts by at most {JsonPaths.MaxPaths} keys");
        }

        TableContent.RefuseBinary(input);
        var encoding = TextEncoding.Detect(input, format.Encoding, out var mark);
        var head = new JsonHead(input, encoding, mark);
        var inference = new TypeInference(input.Shown(), format.CheckedMark(), format.Dates()) { CustomaryMark = '.' };
        var keys = format.By.Select(column => KeyOf(column with { Name = PathOf(column, head, input.Shown()) }, head, inference)).ToArray();
        return new JsonRecords(encoding, keys, input.Peek(mark).ToArray(), head.LineEnd);
    }

    // A path that no line has is far more often a typo than a key that comes later.
    private static string PathOf(SortColumn column, JsonHead head, string file)
    {
        if (head.Values(column.Name).Any() || head.Paths() is not { } paths)
        {
            return column.Name;
        }

        var later = head.IsWhole ? "" : $"; a key that starts after the first {GrowingHead.MaxBytes >> 20} MiB needs a type, such as :text";
        return ColumnLookup.Matches(paths, column.Name) is [var only] ? paths[only]
            : column.Type != ColumnType.Auto && !(head.IsWhole && paths.Exists(path => IsNear(path, column.Name))) ? column.Name
            : throw new SortException($"{file}: no column {Excerpt.Of(column.Name)}{ColumnLookup.Advice(paths, column.Name)}{later}");
    }

    private static bool IsNear(string path, string wanted) => ColumnLookup.Distance(path, wanted) <= Math.Min(2, path.Length / 2);

    private static JsonKey KeyOf(SortColumn column, JsonHead head, TypeInference inference)
    {
        var values = head.Values(column.Name).Where(found => found.Type != JsonTokenType.Null);
        var strings = values.Where(found => found.Type == JsonTokenType.String).Select(found => found.Value);
        var types = values.Take(TypeInference.SampleSize).Select(found => found.Type).Distinct().ToList();
        if (column.Type != ColumnType.Auto)
        {
            return new JsonKey(inference.Settle(column, types.Contains(JsonTokenType.String) ? strings : []), JsonKinds.ByText);
        }

        return types switch
        {
            [JsonTokenType.Number] => new JsonKey(new ValueEncoder(column with { Type = ColumnType.Number }), JsonKinds.Numbers),
            [JsonTokenType.String] when inference.Settle(column, strings, inferNumbers: false) is var encoder =>
                new JsonKey(encoder, encoder.Column.Type == ColumnType.Date ? JsonKinds.ByText : JsonKinds.Strings),
            _ => new JsonKey(new ValueEncoder(column), JsonKinds.Mixed),
        };
    }
}
