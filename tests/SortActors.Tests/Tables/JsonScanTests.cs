using System.Text;
using System.Text.Json;
using HistoSort.Records.Columns;
using HistoSort.Records.JsonLines;

namespace HistoSort.Tests.Tables;

public sealed class JsonScanTests
{
    private static readonly string[] s_lines =
    [
        """{"k":-12.50e+3,"s":"a text that is longer than one vector","t":true,"n":null}""",
        """ { "o" : { "k" : [ 1 , [ ] , { } , false ] } , "k" : "q\"\\\u00e9\n" } """,
        """{"\u006b":12345678901234567890.12345678901234567890,"é":"ü"}""",
        """{"k":0}""", """{"k":{"a":[0]}}""", "[1,2]", "7", "\"k\"", "{}",
    ];

    [Fact]
    public void A_damaged_line_passes_just_if_the_framework_s_reader_takes_it_and_has_the_same_value()
    {
        var (random, paths, values, passed) = (new Random(1), new JsonPaths(["k"]), new JsonValue[1], 0);
        byte[] letters = [.. "{}[]\",:\\u0019-+.eEtfnl/ \t\r\0\u001f"u8, 0xFF];
        for (var trial = 0; trial < 30_000; trial++)
        {
            var line = Encoding.UTF8.GetBytes(s_lines[trial % s_lines.Length]).ToList();
            for (var edits = random.Next(3); edits > 0; edits--)
            {
                var at = random.Next(line.Count + 1);
                line.RemoveRange(at, random.Next(8) == 0 ? line.Count - at : Math.Min(random.Next(2), line.Count - at));
                line.InsertRange(at, random.GetItems(letters, random.Next(2)));
            }

            byte[] bytes = [.. line];
            var found = paths.Find(bytes, values, new Scratch()) is null ? bytes.AsSpan(values[0].Start, values[0].Length).ToArray() : null;

            Assert.True(Same(Reference(bytes), found), Encoding.Latin1.GetString(bytes));
            passed += found is null ? 0 : 1;
        }

        Assert.InRange(passed, 10_000, 25_000);
    }

    private static bool Same(byte[]? a, byte[]? b) => a is null ? b is null : b is not null && a.SequenceEqual(b);

    /// <summary>The text of the member k, which is empty if there is none; null if the line is broken.</summary>
    private static byte[]? Reference(byte[] line)
    {
        var reader = new Utf8JsonReader(line);
        byte[] value = [];
        try
        {
            while (line.AsSpan().ContainsAnyExcept(" \t\r"u8) && reader.Read())
            {
                if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 }
                    && (reader.ValueSpan.SequenceEqual("k"u8) || reader.ValueSpan.SequenceEqual("\\u006b"u8)) && reader.Read())
                {
                    var (start, quotes) = ((int)reader.TokenStartIndex, reader.TokenType == JsonTokenType.String ? 1 : 0);
                    reader.Skip();
                    value = line[(start + quotes)..((int)reader.BytesConsumed - quotes)];
                }
            }

            return value;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
