using System.Text;
using static HistoSort.Tests.Tables.ParsedTable;

namespace HistoSort.Tests.Tables;

public sealed class CsvDialectTests
{
    private const string Clean = "city,amount\nZürich,5\n€ town,1\nÉvry,10\nÉvry,9\nOslo,7\n";

    private static readonly int[] CleanOrder = [4, 0, 3, 2, 1];
    private static readonly Encoding Western = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

    public static TheoryData<string, byte[]> Spellings => new()
    {
        { "UTF-8 with a mark", [.. Encoding.UTF8.Preamble, .. Utf8(Clean)] },
        { "UTF-16 with a mark", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(Clean.Replace(',', '\t'))] },
        { "UTF-16 big-endian with a mark", [.. Encoding.BigEndianUnicode.Preamble, .. Encoding.BigEndianUnicode.GetBytes(Clean)] },
        { "UTF-16", Encoding.Unicode.GetBytes(Clean) },
        { "UTF-16 big-endian", Encoding.BigEndianUnicode.GetBytes(Clean) },
        { "Windows-1252", Western.GetBytes(Clean) },
        { "semicolons", Utf8(Clean.Replace(',', ';')) },
        { "pipes", Utf8(Clean.Replace(',', '|')) },
        { "CRLF", Utf8(Clean.Replace("\n", "\r\n")) },
        { "CR", Utf8(Clean.Replace('\n', '\r')) },
        { "a trailing delimiter", Utf8(Clean.Replace("\n", ",\n")) },
        { "all quoted", Utf8("\"" + Clean.Replace(",", "\",\"").Replace("\n", "\"\n\"")[..^1]) },
        { "spaces after commas", Utf8(Clean.Replace(",", ", ").Replace(" 10", " \"10\"")) },
        { "another header", Utf8(Clean.Replace("city,amount", " City , AMOUNT ")) },
        { "a title", Utf8("Sales of 2020\n\n" + Clean) },
        { "a padded title", Utf8("Sales,\n,\n" + Clean) },
        { "a title that is a column's name", Utf8("city\n" + Clean) },
        { "comments", Utf8("# made on 3 May, 2020\n" + Clean) },
        { "a sep line", Utf8("sep=:\n" + Clean.Replace(',', ':')) },
    };

    [Theory]
    [MemberData(nameof(Spellings))]
    public void Every_spelling_gives_the_order_of_the_clean_file_and_keeps_its_bytes(string spelling, byte[] bytes)
    {
        foreach (var by in (string[])["city,amount", "1,2"])
        {
            var table = new ParsedTable(new TableFormat(SortColumn.Parse(by)), bytes);
            Assert.True(CleanOrder.SequenceEqual(table.Order), $"{spelling} by {by}: {table.SortedText}");
            Assert.Equal(bytes, (byte[])[.. table.Format.Header.Span, .. table.Rows.SelectMany(row => row.Record)]);
        }
    }

    [Theory]
    [InlineData("k", "v, k\n1, c\n2,\"a, b\"\n3, b\n", "v, k\n2,\"a, b\"\n3, b\n1, c\n")]
    [InlineData("k", "k\nCHF 80.-\nCHF 9.50\nCHF 100.-\nCHF 5.25-\n", "k\nCHF 5.25-\nCHF 9.50\nCHF 80.-\nCHF 100.-\n")]
    [InlineData("k", "k;v\n80,-;x\n9,- €;x\n-1,-;x\n10,5;x\n", "k;v\n-1,-;x\n9,- €;x\n10,5;x\n80,-;x\n")]
    [InlineData("k", "k\r\nb\r\na", "k\r\na\r\nb\r\n")]
    [InlineData("k", "k\rb\ra", "k\ra\rb\r")]
    [InlineData("k", "k", "k\n")]
    [InlineData("k", "k,v\n", "k,v\n")]
    [InlineData("k", "", "")]
    [InlineData("k", "\uFEFF", "\uFEFF")]
    [InlineData("k", "\n\n", "\n\n")]
    [InlineData("v", "k,v\n\n1,b\n2\n,\n3,a,extra\n", "k,v\n3,a,extra\n1,b\n\n2\n,\n")]
    [InlineData("v", "k,v\n1,5\" nail\n2,3\" nail\n", "k,v\n2,3\" nail\n1,5\" nail\n")]
    [InlineData("k", "k\n\"Weird Al\" Y\nWeird\nX\n", "k\nWeird\n\"Weird Al\" Y\nX\n")]
    [InlineData("2", ",v\n0,9\n1,8\n", ",v\n1,8\n0,9\n")]
    [InlineData("2", "k,\nx,9\ny,8\n", "k,\ny,8\nx,9\n")]
    [InlineData("3", "a,b\nx,1,9\ny,2,8\n", "a,b\ny,2,8\nx,1,9\n")]
    [InlineData("2020", "k,2020\nx,9\ny,8\n", "k,2020\ny,8\nx,9\n")]
    [InlineData("k", "k,v,w,x\nb,,,\na,,,\n", "k,v,w,x\na,,,\nb,,,\n")]
    [InlineData("n", "Who,,Sums,\nid,name,n,m\nx,a,2,0\ny,b,1,0\n", "Who,,Sums,\nid,name,n,m\ny,b,1,0\nx,a,2,0\n")]
    [InlineData("1", "id,tags\n2,a|b|c\n1,d|e|f\n", "id,tags\n1,d|e|f\n2,a|b|c\n")]
    [InlineData("sum", "Account:;7\nFrom:;May\n\nday;sum;note\nx;2;\ny;1;\n", "Account:;7\nFrom:;May\n\nday;sum;note\ny;1;\nx;2;\n")]
    public void Odd_shapes_keep_every_row(string by, string input, string expected) =>
        Assert.Equal(expected, new ParsedTable(Csv(by), input).SortedText);

    [Theory]
    [InlineData("k\n10\n9\n-1.5\n", "number", 2, 1, 0)]
    [InlineData("k\n10\n9\nx\n", "text", 0, 1, 2)]
    [InlineData("k\nNA\n10\n9\n", "number", 2, 1, 0)]
    [InlineData("k\n1,5\n1,25\n10\n", "number, decimal comma", 1, 0, 2)]
    [InlineData("k;v\n1.234,5;a\n999;b\n1.000;c\n", "number, decimal comma", 1, 2, 0)]
    [InlineData("k;v\n1.234;0,5\n999;1\n", "number, decimal comma", 1, 0)]
    [InlineData("k;v\n2.234;a\n1.999;b\n", "number", 1, 0)]
    [InlineData("k,v\n\"1,234\",a\n999,b\n", "number", 1, 0)]
    [InlineData("k,v\n999,a\n1.234,b\n", "number", 1, 0)]
    [InlineData("k\n#DIV/0!\n10\n9\n", "number", 2, 1, 0)]
    [InlineData("k\nkg\n10\n9\n８\n", "number", 3, 2, 1, 0)]
    [InlineData("k\n03/02/2020\n02/03/2020\n25/12/2019\n", "date, day first", 2, 0, 1)]
    [InlineData("k\n03/02/2020\n02/03/2020\n12/25/2019\n", "date, month first", 2, 1, 0)]
    [InlineData("k,v\n02/03/2020,25/12/2019\n03/02/2020,\n", "date, day first", 1, 0)]
    [InlineData("k\n02.03.2020\n03.02.2020\n", "date", 1, 0)]
    public void A_type_and_its_spelling_are_inferred(string input, string type, params int[] order)
    {
        var table = new ParsedTable(Csv("k"), input);
        Assert.Equal(type, table.Format.Inferred["column k"]);
        Assert.Equal(order, table.Order);
    }

    [Theory]
    [InlineData("k", "k\n2020-01-01\n03/02/2020\n04/05/2020\n", "line 3", "'03/02/2020'", "--date-format")]
    [InlineData("k", "k\n25/12/2019\n12/25/2019\n", "line 3", "line 2", "--date-format")]
    [InlineData("k", "k;v\n999;\"a\nb\"\n1.234;b\n", "line 4", "'1.234'", "--decimal")]
    [InlineData("k", "k\tv\n999\ta\n1.234\tb\n", "'1.234'", "--decimal")]
    [InlineData("k", "k\tv\n999\ta\n1,234\tb\n", "'1,234'", "--decimal")]
    [InlineData("k", "k;v\n1.5;a\n2,5;b\n", "'1.5'", "'2,5'", "--decimal")]
    [InlineData("1", "a,b;c\nd,e;f\n", "comma or semicolon", "--delimiter")]
    [InlineData("2", "x,5\ny,3\n", "line 1", "--no-header")]
    [InlineData("Paris", "city,n\nOslo,1\nParis,2\n", "no column 'Paris'", "'city', 'n'")]
    [InlineData("k", "\"k,v\n1,2\n", "line 1", "never closes")]
    [InlineData("k", "PK\u0003\u0004", "save the table as CSV")]
    public void A_doubt_is_named_with_its_cure(string by, string input, params string[] words) =>
        AssertRefused(() => _ = new ParsedTable(Csv(by), input), words);

    [Fact]
    public void The_flags_settle_each_doubt()
    {
        var by = SortColumn.Parse("1");
        Assert.Equal([1, 0], new ParsedTable(new CsvFormat(by) { DateFormat = "mdy" }, "k\n03/02/2020\n02/03/2020\n").Order);
        Assert.Equal([1, 0], new ParsedTable(new CsvFormat(by) { DecimalMark = ',' }, "k;v\n1.234;a\n999;b\n").Order);
        Assert.Equal([1, 0], new ParsedTable(new CsvFormat(by) { Delimiter = ';', HasHeader = false }, "1,5;2,5\n1,25;3,5\n").Order);

        // Cyrillic Io comes after Ya in Unicode, and before it in this code page.
        var cyrillic = CodePagesEncodingProvider.Instance.GetEncoding(1251)!;
        Assert.Equal([1, 0], new ParsedTable(new CsvFormat(by) { Encoding = cyrillic }, cyrillic.GetBytes("k\nё\nя\n")).Order);
    }

    [Fact]
    public void A_date_far_down_the_file_settles_the_order()
    {
        var table = new ParsedTable(Csv("k"), "k\n" + string.Concat(Enumerable.Repeat("03/02/2020\n", 20_000)) + "12/25/2019\n");
        Assert.Equal(("date, month first", 20_000, 0), (table.Format.Inferred["column k"], table.Order[0], table.ConversionErrors));
    }

    [Fact]
    public void Windows_1252_that_starts_after_the_head_is_still_in_code_point_order()
    {
        var table = new ParsedTable(
            Csv("k:desc"), Western.GetBytes("k\n" + string.Concat(Enumerable.Repeat(new string('a', 99) + "\n", 1000)) + "é\n€\n"));
        Assert.Equal([1001, 1000], table.Order[..2]);
    }

    [Fact]
    public void A_stray_byte_in_UTF_8_changes_no_other_letter()
    {
        var rows = new ParsedTable(Csv("k"), [.. "k\néü€\né"u8, .. Western.GetBytes("ü"), .. "€\n"u8]).Rows;
        Assert.Equal(rows[0].Key, rows[1].Key);
    }

    [Theory]
    [InlineData("k,v\n1,2\n", 4)]
    [InlineData("\uFEFFTitle\n\"K\", v\r\n1,2\n", 17)]
    [InlineData("k,v", 3)]
    [InlineData("\n", 1)]
    public void A_later_input_loses_its_mark_title_and_header(string input, int preamble) =>
        Assert.Equal(preamble, new ParsedTable(Csv("k"), "k,v\né,2\n").Format.Preamble(new MemoryInput(Utf8(input)), isFirst: false));

    [Theory]
    [InlineData("k,w\n1,2\n", 65001, "column 2 is 'w' here and 'v' there")]
    [InlineData("k\n1\n", 65001, "column 2 is missing here")]
    [InlineData("1,2\nk,v\n", 65001, "header differs")]
    [InlineData("k;v\n1;2\n", 65001, "its delimiter is semicolon")]
    [InlineData("k,v\né,2\n", 28591, "windows-1252")]
    [InlineData("k,v\n1,2\n", 1200, "utf-16le")]
    public void A_later_input_that_differs_is_refused(string input, int codePage, string words) => AssertRefused(
        () => new ParsedTable(Csv("k"), "k,v\né,2\n").Format.Preamble(
            new MemoryInput(Encoding.GetEncoding(codePage).GetBytes(input), "b.csv"), isFirst: false),
        "b.csv",
        words);

    private static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);
}
