using System.Text;
using HistoSort.Records.Columns;
using HistoSort.Records.JsonLines;
using HistoSort.Sorting.Memory;
using HistoSort.Tests.Kernels;

namespace HistoSort.Tests.Tables;

public sealed class JsonTemplateTests
{
    private static readonly string[] s_forms =
    [
        """{"id":@,"k":@,"last":@}""",
        """ { "a name that is longer than two vectors" : [ @ , { } ] , "o" : { "k" : @ } , "k" : @ } """,
        """{"k":@,"\u006b":@,"é":[]}""",
        """{"other":@}""", "[@,@]", "@",
    ];

    private static readonly string[] s_values =
    [
        "0", "-0", "7", "-12.50", "0.5", "1e5", "2.5E-3", "123456789012345", "1234567890123456", "12345678901234567890.5", "true", "false",
        "null", "\"\"", "\"text\"", "\"q\\\"\\u00e9\"", "\"ü\"", $"\"{new string('x', 31)}\"", $"\"{new string('x', 40)}\"",
    ];

    [Fact]
    public void A_line_that_fits_is_valid_and_has_the_values_that_a_scan_finds()
    {
        var (random, paths, fitted, refused) = (new Random(1), new JsonPaths(["k", "o.k", "1"]), 0, 0);
        byte[] letters = [.. "{}[]\",:\\u0019-+..eEtfn \t\r\n\0"u8, 0xFF];
        for (var trial = 0; trial < 30_000; trial++)
        {
            var (form, scanned, matched) = (s_forms[trial % s_forms.Length], new JsonValue[3], new JsonValue[3]);
            byte[] first = [.. Fill(form, random), (byte)'\n'];
            Assert.Null(paths.Find(first, scanned, new Scratch()));
            var template = JsonTemplate.Of(first, scanned)!;
            var (line, edits) = (Fill(form, random).ToList(), random.Next(3));
            for (var edit = 0; edit < edits; edit++)
            {
                var at = random.Next(line.Count + 1);
                line.RemoveRange(at, Math.Min(random.Next(2), line.Count - at));
                line.InsertRange(at, random.GetItems(letters, random.Next(2)));
            }

            byte[] padded = [.. line, (byte)'\n', .. random.GetItems(letters, NativeBuffer.Padding)];
            using var memory = new GuardedMemory<byte>(padded, endsAtFault: true);
            var length = template.Match(memory.GetSpan()[..^NativeBuffer.Padding], matched, out var isAscii);

            Assert.True(length > 0 || edits > 0, Encoding.Latin1.GetString(padded));
            (fitted, refused) = length > 0 ? (fitted + 1, refused) : (fitted, refused + 1);
            if (length > 0)
            {
                Assert.Equal(Array.IndexOf(padded, (byte)'\n') + 1, length);
                Assert.Null(paths.Find(padded.AsSpan(0, length), scanned, new Scratch()));
                Assert.Equal(scanned, matched);
                Assert.Equal(padded[..length].Count(letter => letter > 127) == (form.Contains('é') ? 2 : 0), isAscii);
            }
        }

        Assert.True(fitted > 10_000 && refused > 5000, $"{fitted} fitted and {refused} did not");
    }

    [Theory]
    [InlineData("\n")]
    [InlineData("\r\n")]
    public void Lines_get_the_same_keys_among_their_like_as_among_others(string lineEnd)
    {
        var random = new Random(2);
        var lines = Enumerable.Range(0, 3000)
            .Select(i => random.Next(30) == 0 ? """{"k":"é","x":[1]}""" : Encoding.UTF8.GetString(Fill(s_forms[i / 1000], random)))
            .Select(line => (random.Next(50) == 0 ? Encoding.Latin1 : Encoding.UTF8).GetBytes(line + lineEnd))
            .ToList();
        var format = new JsonLinesFormat(SortColumn.Parse("k:text")) { Encoding = Encoding.UTF8 };
        byte[] other = Encoding.UTF8.GetBytes($"{{\"k\":[]}}{lineEnd}"), first = Encoding.UTF8.GetBytes($"{{\"k\":1}}{lineEnd}");

        var together = new ParsedTable(format, [.. first, .. lines.SelectMany(line => line)]).Rows.Skip(1);
        var apart = new ParsedTable(format, [.. first, .. lines.SelectMany(line => line.Concat(other))]).Rows.Where((_, i) => i % 2 == 1);

        Assert.Equal(lines, together.Select(row => row.Record));
        Assert.Equal(apart.Select(row => row.Key), together.Select(row => row.Key));
    }

    private static byte[] Fill(string form, Random random) =>
        Encoding.UTF8.GetBytes(string.Concat(form.Select(letter => letter == '@' ? s_values[random.Next(s_values.Length)] : $"{letter}")));
}
