using System.Text;
using CsvHelper;
using HistoSort.Records;
using HistoSort.Records.Columns;
using HistoSort.Records.Csv;

namespace HistoSort.Tests.Tables;

public sealed class CsvParserTests
{
    private static readonly Encoding[] Encodings = [Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode];

    // In UTF-16 the last three hold the bytes of a quote, a comma and a line feed.
    private static readonly string[] Letters = ["a", "b", "B", " ", "é", "🌲", "abcdefghijklmnopqrstuvwxyz", "\u2222", "\u2C00", "\u010A"];

    [Fact]
    public void Rows_and_their_order_agree_with_CsvHelper()
    {
        for (var seed = 0; seed < 300; seed++)
        {
            var (random, encoding, delimiter) = (new Random(seed), Encodings[seed % 3], ",;\t|"[seed % 4]);
            var text = Table(random, delimiter, rows: 30, isRagged: true);
            using var reader = CsvReader.FromText(text, new CsvReaderOptions { Separator = delimiter, SkipEmptyLines = false });
            var expected = new List<(string[] Cells, string Raw)>();
            while (reader.Read())
            {
                expected.Add(
                    ([.. Enumerable.Range(0, reader.FieldCount).Select(reader.GetString)], Encoding.UTF8.GetString(reader.RawRecord)));
            }

            static byte[] Cell(string[] cells, int index) =>
                cells.ElementAtOrDefault(index) is { Length: > 0 } cell ? Encoding.UTF8.GetBytes(cell) : [0xFF];
            var sorted = expected.OrderBy(row => Cell(row.Cells, 2), ParsedTable.ByBytes)
                .ThenBy(row => Cell(row.Cells, 0), ParsedTable.ByBytes);
            var table = new ParsedTable(new CsvFormat(SortColumn.Parse("z:text,x:text")) { Encoding = encoding }, encoding.GetBytes(text));
            Assert.Equal(
                sorted.Select(row => row.Raw), table.Order.Select(row => encoding.GetString(table.Rows[row].Record).TrimEnd('\r', '\n')));
        }
    }

    [Fact]
    public void On_any_characters_the_scans_find_the_rows_that_a_state_machine_finds()
    {
        for (var seed = 0; seed < 600; seed++)
        {
            var (random, encoding) = (new Random(seed), Encodings[seed % 3]);
            var text = random.GetString(seed % 2 == 0 ? "\"\",,\r\na" : "\",\r\naaaaaaaaaaaaaaaaaaaa\u2222\u010A", random.Next(200));
            var data = encoding.GetBytes(text);
            var scanner = new CsvScanner(TextEncoding.Detect(new MemoryInput([]), encoding, out _), ',');
            var ends = RowEnds(text).Select(end => encoding.GetByteCount(text[..end])).ToList();

            var found = new List<int>();
            for (var start = 0; start < data.Length;)
            {
                found.Add(start = scanner.Scan(data, start, new int[2]).Next);
            }

            Assert.Equal(ends.Append(data.Length).Where(end => end > 0).Distinct(), found);
            Assert.Equal(text.ReplaceLineEndings("\n").Count('\n'), scanner.CountLines(data));

            // A CR at the very end may be half a CRLF.
            var (boundaries, unit) = (new CsvBoundaries(scanner, 2, true), scanner.Encoding.Unit);
            for (var cut = 0; cut <= data.Length; cut++)
            {
                var whole = ends.LastOrDefault(end => end + unit <= cut || (end <= cut && scanner.Encoding.At(data, end - unit) == '\n'));
                Assert.Equal((seed, cut, whole), (seed, cut, boundaries.Last(data.AsSpan(0, cut))));
            }
        }
    }

    [Fact]
    public void A_guess_is_nearly_always_right_and_a_wrong_one_is_always_caught()
    {
        var (guesses, wrong) = (0, 0);
        for (var seed = 0; seed < 12; seed++)
        {
            var (random, encoding) = (new Random(seed), Encodings[seed % 3]);
            var format = new CsvFormat(SortColumn.Parse("x:text")) { Encoding = encoding };
            var bytes = encoding.GetBytes(Table(random, ',', rows: 60, isRagged: seed % 2 == 0));
            var table = new ParsedTable(format, bytes);
            var end = 0;
            var ends = table.Rows.Select(row => end += row.Record.Length).ToHashSet();
            for (var at = 0; at < table.Data.Length; at++)
            {
                var window = table.Data.AsSpan(at, Math.Min(table.Data.Length - at, at % 5 == 0 ? 9 : int.MaxValue));
                var guess = table.Format.GuessBoundary(window, at);
                guesses += window.Length > 9 ? 1 : 0;
                if (guess >= 0 && !ends.Contains(at + guess))
                {
                    wrong += window.Length > 9 ? 1 : 0;
                    Assert.Throws<BadRecordException>(() => new ParsedTable(format, bytes[..(table.Format.Header.Length + at + guess)]));
                }
            }
        }

        Assert.True(wrong < guesses / 200, $"{wrong} of {guesses} guesses were wrong");
    }

    [Fact]
    public void No_guess_falls_into_a_cell_that_is_longer_than_the_window()
    {
        var essay = string.Concat(Enumerable.Repeat("a line of prose\n", 500));
        var table = new ParsedTable(ParsedTable.Csv("id"), $"id,text\n1,\"{essay}\"\n2,b\n");
        Assert.Equal(-1, table.Format.GuessBoundary(table.Data.AsSpan(100, 4000), 100));
    }

    [Theory]
    [InlineData("k,v\n1,a\n2,\"b\n3,c\n", 6)]
    [InlineData("k,v\n1,\"a\n2,b\n3,\"c\"\n", 2)]
    public void A_quote_that_never_closes_is_reported_where_it_opens(string text, int offset) =>
        Assert.Equal(offset, Assert.Throws<BadRecordException>(() => new ParsedTable(ParsedTable.Csv("k"), text)).Offset);

    [Fact]
    public void Any_bytes_are_refused_or_come_out_whole()
    {
        var sorted = 0;
        for (var seed = 0; seed < 2000; seed++)
        {
            var random = new Random(seed);
            byte[] bytes =
            [
                .. (byte[])(seed % 10 == 0 ? [0xFF, 0xFE] : []),
                .. Encoding.Latin1.GetBytes(random.GetString("\",;\t|\r\n\n\n  aab12.#\0é", random.Next(40))),
            ];
            try
            {
                var table = new ParsedTable(new CsvFormat(SortColumn.Parse(seed % 3 == 0 ? "a" : "1")) { HasHeader = seed % 4 > 0 }, bytes);
                Assert.True(
                    ((byte[])[.. table.Format.Header.Span, .. table.Rows.SelectMany(row => row.Record)]).AsSpan().StartsWith(bytes),
                    $"seed {seed}");
                sorted++;
            }
            catch (Exception error) when (error is SortException or BadRecordException)
            {
                Assert.DoesNotContain('\n', error.Message);
            }
        }

        Assert.InRange(sorted, 500, 1900);
    }

    private static string Table(Random random, char delimiter, int rows, bool isRagged)
    {
        string[] quotable = [.. Letters, "\"\"", "\n", "\r\n", "\r", delimiter.ToString()];
        string Cell() => random.Next(8) switch
        {
            0 => "",
            1 or 2 or 3 => $"\"{string.Concat(random.GetItems(quotable, random.Next(6)))}\"",
            4 when isRagged => "5\" b",
            _ => string.Concat(random.GetItems(Letters, random.Next(1, 4))),
        };

        var text = new StringBuilder(string.Join(delimiter, "x", "y", "z") + "\n");
        for (var i = 0; i < rows; i++)
        {
            var row = string.Join(delimiter, Enumerable.Range(0, isRagged && random.Next(5) == 0 ? random.Next(6) : 3).Select(_ => Cell()));
            text.Append(row).Append(random.GetItems(row == "" ? ["\r\n"] : (string[])["\n", "\r\n", "\r"], 1)[0]);
        }

        return text.ToString();
    }

    private static IEnumerable<int> RowEnds(string text)
    {
        var (quoted, mayOpen) = (false, true);
        for (var i = 0; i < text.Length; i++)
        {
            // A quote may open at a cell's start, and again right after it closed: that is a doubled quote.
            (quoted, mayOpen) = quoted ? (text[i] != '"', true) : (text[i] == '"' && mayOpen, text[i] is ',' or '\r' or '\n');
            if (!quoted && (text[i] == '\n' || (text[i] == '\r' && !text.AsSpan(i).StartsWith("\r\n"))))
            {
                yield return i + 1;
            }
        }
    }
}
