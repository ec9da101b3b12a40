using System.Text.Json;
using HistoSort.Records.Columns;
using HistoSort.Records.Hive;

namespace HistoSort.Records.JsonLines;

/// <summary>Settles the paths and types of a JSON Lines file's keys, from the head of the first input alone.</summary>
internal static class JsonResolver
{
    public static RecordFormat Resolve(IInputHead input, TableFormat format, bool unique)
    {
        if (format.By.Count > JsonPaths.MaxPaths)
        {
            throw new SortException($"JSON Lines sorts by at most {JsonPaths.MaxPaths} keys");
        }

        TableContent.RefuseBinary(input);
        var encoding = TextEncoding.Detect(input, format.Encoding, out var mark);
        JsonHead.RefuseArray(input, encoding, mark, format.By.Select(column => column.Name));
        var head = new JsonHead(input, encoding, mark);
        var inference = new TypeInference(input.Shown(), format.CheckedMark(), format.Dates()) { CustomaryMark = '.', IsUnique = unique };
        if (head.IsOneNestedArray())
        {
            inference.Warnings.Add(
                $"{input.Shown()}: line 1: the whole input is one JSON array, and was taken for one row; "
                + "if its elements are the rows, jq -c '.[]' converts it");
        }

        bool Holds(string name) => head.Values(name, TypeInference.SampleSize).Any();

        // Lines need not be alike, so each is looked at for the partition columns that it lacks.
        var hive = HiveKeys.Of(input, format, format.By, name => input.Partition!.Table.KeepsLayout && Holds(name));
        var (keys, errors) = (new JsonKey[hive.By.Count], new string?[hive.By.Count]);
        for (var i = 0; i < keys.Length; i++)
        {
            var column = hive.By[i];
            if (hive.Added.ElementAtOrDefault(hive.IndexOf(column)) is { } added && !Holds(column.Name))
            {
                var type = added.Type == HiveType.Integer ? JsonTokenType.Number : JsonTokenType.String;
                keys[i] = KeyOf(column with { Name = added.Name }, added.Samples.Select(value => (type, value)), inference);
                continue;
            }

            if (head.Values(column.Name).Any())
            {
                keys[i] = KeyOf(column, head.Values(column.Name), inference);
                continue;
            }

            // Later lines or inputs may have a path that the head lacks, so only the end of the job can call it a mistake.
            var paths = head.Paths() ?? [];
            column = ColumnSyntax.OrNamedIp(column, paths.Contains);
            if (ColumnLookup.Matches(paths, column.Name) is [var only])
            {
                keys[i] = KeyOf(column with { Name = paths[only] }, head.Values(paths[only]), inference);
            }
            else
            {
                keys[i] = KeyOf(column, [], inference);
                errors[i] = $"{input.Shown()}: no column {Excerpt.Of(column.Name)} in any row{ColumnLookup.Advice(paths, column.Name)}";
            }
        }

        return new JsonRecords(encoding, keys, input.Peek(mark).ToArray(), head.LineEnd)
        {
            Notes = new(inference.Warnings, errors),
            Added = hive.Added,
        };
    }

    private static JsonKey KeyOf(SortColumn column, IEnumerable<(JsonTokenType Type, SampledValue Value)> values, TypeInference inference)
    {
        values = values.Where(found => found.Type != JsonTokenType.Null);
        var strings = values.Where(found => found.Type == JsonTokenType.String).Select(found => found.Value);
        var types = values.Take(TypeInference.SampleSize).Select(found => found.Type).Distinct().ToList();
        if (column.Type != ColumnType.Auto)
        {
            return new JsonKey(inference.Settle(column, types.Contains(JsonTokenType.String) ? strings : []), JsonKinds.ByText);
        }

        if (types.Count > 0 && types.TrueForAll(type => type is JsonTokenType.StartObject or JsonTokenType.StartArray))
        {
            inference.Warn(
                column, values.First().Value, "is not a single value, and was sorted as it is written; name a path in it, or add :text");
        }

        return types switch
        {
            [JsonTokenType.Number] => new JsonKey(new ValueEncoder(column with { Type = ColumnType.Number }), JsonKinds.Numbers),
            [JsonTokenType.String] when inference.Settle(column, strings, inferNumbers: false) is var encoder =>
                new JsonKey(encoder, encoder.Column.Type == ColumnType.Text ? JsonKinds.Strings : JsonKinds.ByText),
            _ => new JsonKey(new ValueEncoder(column) { IsGuessed = true }, JsonKinds.Mixed),
        };
    }
}
