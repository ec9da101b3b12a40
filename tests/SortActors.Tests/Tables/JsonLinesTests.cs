using System.Text;
using System.Text.Json;
using HistoSort.Records;
using HistoSort.Records.Columns;
using HistoSort.Records.JsonLines;
using static HistoSort.Tests.Tables.ParsedTable;

namespace HistoSort.Tests.Tables;

public sealed class JsonLinesTests
{
    [Theory]
    [InlineData("k", """{"k":9007199254740993}|{"k":9007199254740992}|{"k":-1e400}""", 2, 1, 0)]
    [InlineData("k", """{}||{"k":null}|{"k":"b"}|{"k":""}|7""", 4, 3, 0, 1, 2, 5)]
    [InlineData("k:desc:nulls-first", """{"k":5}|{}|{"k":7}""", 1, 2, 0)]
    [InlineData("k", """{"k":{}}|{"k":[1]}|{"k":"1"}|{"k":10}|{"k":9}|{"k":true}|{"k":false}""", 6, 5, 4, 3, 2, 1, 0)]
    [InlineData("k:desc", """{"k":null}|{"k":false}|{"k":9}|{"k":"1"}|{"k":[1]}""", 4, 3, 2, 1, 0)]
    [InlineData("k", """{"k":"9"}|{"k":"10"}""", 1, 0)]
    [InlineData("k:number", """{"k":"10"}|{"k":true}|{"k":9.5}|{"k":"9"}""", 3, 2, 0, 1)]
    [InlineData("k:text", """{"k":9}|{"k":"10"}""", 1, 0)]
    [InlineData("k", """{"k":"2020-01-01T09:30+00:00"}|{"k":"2020-01-01T10:00+02:00"}""", 1, 0)]
    [InlineData("k", """{"k":"\ud83c\udf32"}|{"k":"\uff21"}|{"k":"\ud800"}|{"\u006b":"é"}|{"k":"\n"}""", 4, 3, 2, 1, 0)]
    [InlineData("a.b", """{"a":{"b":3}}|{"a.b":2}|{"b":0,"a":{"x":{"b":9},"b":1}}|{"a":7}""", 2, 1, 0, 3)]
    [InlineData("a.1,A.0", """{"a":[2,5]}|{"a":[1,5]}|{"a":[9,4]}""", 2, 1, 0)]
    [InlineData("later:number", """{"k":2}|{"k":1}""", 0, 1)]
    public void Keys_are_found_by_path_and_ordered_by_type(string by, string lines, params int[] order)
    {
        foreach (var (encoding, lineEnd) in new[] { (Encoding.UTF8, "\n"), (Encoding.Unicode, "\r\n"), (Encoding.UTF8, "\r") })
        {
            var table = new ParsedTable(
                new TableFormat(SortColumn.Parse(by)), [.. encoding.Preamble, .. encoding.GetBytes(lines.Replace("|", lineEnd))]);
            Assert.Equal(
                [.. encoding.Preamble, .. order.SelectMany(line => encoding.GetBytes(lines.Split('|')[line] + lineEnd))], table.Sorted);
        }
    }

    [Fact]
    public void A_value_of_another_type_after_the_first_lines_is_a_conversionError()
    {
        var table = new ParsedTable(
            Json("k:desc"), string.Concat(Enumerable.Repeat("{\"k\":1}\n", TypeInference.SampleSize)) + "{\"k\":\"x\"}\n");
        Assert.Equal((1, TypeInference.SampleSize), (table.ConversionErrors, table.Order[^1]));
    }

    [Theory]
    [InlineData("k", "{\"k\":1}\n{\"k\":2,}\n", "line 2", "broken at '}'")]
    [InlineData("k", "[\n{\"k\":1}\n]\n", "line 1", "one whole value")]
    [InlineData("user.nmae", "{\"user\":{\"name\":1}}\n", "the nearest is 'user.name'")]
    [InlineData("prize:number", "{\"price\":1}\n", "the nearest is 'price'")]
    public void A_fault_in_the_first_lines_is_named(string by, string input, params string[] words) =>
        AssertRefused(() => _ = new ParsedTable(Json(by), input).Warnings, words);

    [Theory]
    [InlineData("{\"k\":1,\"v\":tru}")]
    [InlineData("{\"k\":1} {\"k\":2}")]
    [InlineData("{\"k\":1")]
    public void A_line_that_breaks_after_its_key_is_an_error_however_far_down(string line) => Assert.Throws<BadRecordException>(
        () => new ParsedTable(Json("k"), string.Concat(Enumerable.Repeat("{\"k\":1}\n", TypeInference.SampleSize + 1)) + line));

    [Fact]
    public void Nesting_stops_at_the_stated_limit()
    {
        static string Nested(int depth) => $"{{\"k\":1,\"v\":{new string('[', depth - 1)}{new string(']', depth - 1)}}}\n";
        Assert.Single(new ParsedTable(Json("k"), Nested(JsonPaths.MaxDepth)).Rows);
        AssertRefused(() => _ = new ParsedTable(Json("k"), Nested(JsonPaths.MaxDepth + 1)), "limit of 256");
    }

    [Theory]
    [InlineData("t.jsonl.gz", "7\n", "jsonl")]
    [InlineData("-", " {\"1\":2}\n", "jsonl")]
    [InlineData("-", "[1,2]\n", "jsonl")]
    [InlineData("-", "[id],[name]\n1,a\n", "csv")]
    [InlineData("T.CSV.zst", "{\"a\"},b\n", "csv")]
    public void The_extension_or_else_the_content_picks_the_format(string name, string input, string format) =>
        Assert.Equal(format, new ParsedTable(new TableFormat(SortColumn.Parse("1:text")), input, name).Format.Name);

    [Fact]
    public void Paths_and_faults_agree_with_JsonDocument_on_sound_and_damaged_lines()
    {
        string[] paths = ["a", "b", "a.b", "a.0", "b.a.b", "0.a", "ab"];
        var (finder, values, scratch, broken) = (new JsonPaths(paths), new JsonValue[paths.Length], new Scratch(), 0);
        for (var seed = 0; seed < 4000; seed++)
        {
            var random = new Random(seed);
            var text = Value(random, depth: 4);
            var at = random.Next(text.Length);
            text = seed % 8 == 0 ? text.Remove(at, 1).Insert(at, random.GetString("{}[],:\"1", 1)) : text;
            var line = Encoding.UTF8.GetBytes(text);
            if (finder.Find(line, values, scratch) is not null)
            {
                Assert.ThrowsAny<JsonException>(() => JsonDocument.Parse(line));
                broken++;
                continue;
            }

            using var document = JsonDocument.Parse(line);
            foreach (var (path, value) in paths.Zip(values))
            {
                var element = path.Split('.').Aggregate((JsonElement?)document.RootElement, Child);
                var found = value == default ? null : Encoding.UTF8.GetString(JsonText.Of(line, value, scratch));
                Assert.Equal(
                    (text, path, element?.ValueKind == JsonValueKind.String ? element?.GetString() : element?.GetRawText()),
                    (text, path, found));
            }
        }

        Assert.InRange(broken, 100, 500);
    }

    private static JsonElement? Child(JsonElement? parent, string name) => parent switch
    {
        { ValueKind: JsonValueKind.Object } properties when properties.TryGetProperty(name, out var child) => child,
        { ValueKind: JsonValueKind.Array } items when name == "0" && items.GetArrayLength() > 0 => items[0],
        _ => null,
    };

    private static string Value(Random random, int depth)
    {
        string[] names = ["a", "b", "ab", "\\u0061", "0", ""];
        string[] scalars = ["null", "true", "-1.5e3", "0", "\"\"", "\"é\\u00e9\\u20ac\"", "\"\\\"\\\\\\/\\b\\f\\n\\r\\t\"", "\"}\""];
        string Some(Func<string> item) =>
            string.Join(random.Next(2) == 0 ? "," : " , ", Enumerable.Range(0, random.Next(4)).Select(_ => item()));
        return random.Next(depth + 1) switch
        {
            0 => scalars[random.Next(scalars.Length)],
            1 => $"[{Some(() => Value(random, depth - 1))}]",
            _ => $"{{{Some(() => $"\"{names[random.Next(names.Length)]}\":{Value(random, depth - 1)}")}}}",
        };
    }
}
