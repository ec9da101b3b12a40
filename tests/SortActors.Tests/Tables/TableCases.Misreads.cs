using System.Text;

namespace HistoSort.Tests.Tables;

// Tables that are easy to misread in silence.
public abstract partial class TableCases
{
    // More rows than any sniffer samples.
    private static readonly string LongHead = string.Concat(Enumerable.Range(0, 3000).Select(n => $"{n}|{new string('x', 90)}|1\n"));

    [Theory]
    [InlineData("year", "id\ttitle\tyear\nt3\t\"Rolling\t2003\nt1\tPlain\t2001\nt2\tDisk 12\"\t2009\nt4\tOther\t2002\n", 0, 2, 4, 1, 3)]
    [InlineData("city", "id,t,city\n1,\"say \\\"hi\\\", zed\",Denver\n2,plain,Boston\n3,other,Chicago\n", 0, 2, 3, 1)]
    [InlineData("k", "k,i\nApr-20,3\nJan-20,1\nFeb-20,2\nDec-19,0\n", 0, 4, 2, 3, 1)]
    [InlineData("k", "k,i\nMar  1 10:00:00,1\nApr 10 09:00:00,2\nFeb  3 13:05:00,0\n", 0, 3, 1, 2)]
    [InlineData("k", "k,i\nUSD 80.00,1\nUSD 100.00,2\nUSD 9.50,0\n", 0, 3, 1, 2)]
    [InlineData("k", "k,i\n10.0.10.10,1\n10.0.10.12,2\n10.0.10.7,0\n", 0, 3, 1, 2)]
    [InlineData("k", "{\"k\":\"10.0.0.10\"}\n{\"k\":\"10.0.0.9\"}\n", 1, 0)]
    public async Task A_right_guess_is_silent(string by, string input, params int[] lines)
    {
        var (text, warnings) = await SortText(new TableFormat(SortColumn.Parse(by)), input);
        Assert.Equal(string.Concat(lines.Select(line => input.Split('\n')[line] + "\n")), text);
        Assert.Empty(warnings);
    }

    [Fact]
    public async Task Row_names_move_the_columns_and_are_spoken_of()
    {
        var (text, warnings) = await SortText(ParsedTable.Csv("height"), "age\theight\nbob\t30\t150\nann\t10\t190\ncy\t20\t170\n");
        Assert.Equal("age\theight\nbob\t30\t150\ncy\t20\t170\nann\t10\t190\n", text);
        Assert.Contains("row names", Assert.Single(warnings));
    }

    [Theory]
    [InlineData("7|\"Rolling|4\n8|Plain|2\n9|Disk 12\"|3\n", "--quote none", CsvQuote.None, "8|Plain|2\n9|Disk 12\"|3\n7|\"Rolling|4\n")]
    [InlineData("7|\"a \\\"b\\\"|c\"|3\n8|d|2\n", "--quote backslash", CsvQuote.Backslash, "8|d|2\n7|\"a \\\"b\\\"|c\"|3\n")]
    [InlineData("7|a\\|b|3\n8|d|2\n", "--quote backslash", CsvQuote.Backslash, "8|d|2\n7|a\\|b|3\n")]
    [InlineData("7|Doe|5|3\n", "more cells than the header", null, null)]
    [InlineData("7;a;3\n", "another delimiter", null, null)]
    public async Task A_sign_far_past_the_head_names_its_line_and_its_cure(string rows, string words, CsvQuote? cure, string? sorted)
    {
        var top = "id|t|k\n" + LongHead;
        var (_, warnings) = await SortText(ParsedTable.Csv("k"), top + rows);
        Assert.Contains(warnings, warning => warning.Contains("line 3002: ") && warning.Contains(words));
        if (cure is not null)
        {
            (var text, warnings) = await SortText(new CsvFormat(SortColumn.Parse("k")) { Quote = cure }, top + rows);
            Assert.Equal(top + sorted, text);
            Assert.Empty(warnings);
        }
    }

    [Fact]
    public async Task Numbers_below_a_head_of_text_draw_a_warning()
    {
        var input = "k\n" + string.Concat(Enumerable.Range(0, 8000).Select(n => n < 2100 ? "pending\n" : $"{n}\n"));
        Assert.Contains("sorted as text", Assert.Single((await SortText(ParsedTable.Csv("k"), input)).Warnings));
    }

    [Theory]
    [InlineData("sku", "sku,n\n0123,a\n123,b\n1E2,c\n100,d\n123,e\n", "sku,n\n100,d\n1E2,c\n0123,a\n123,b\n")]
    [InlineData("sku:number", "sku,n\n0123,a\n123,b\n1E2,c\n100,d\n", "sku,n\n1E2,c\n0123,a\n")]
    [InlineData("sku,n", "sku,n\n01,b\n1,a\n", "sku,n\n1,a\n01,b\n")]
    [InlineData("d", "{\"d\":\"2020-01-01\"}\n{\"d\":\"2020-01\"}\n", "{\"d\":\"2020-01\"}\n{\"d\":\"2020-01-01\"}\n")]
    [InlineData("n", "{\"n\":1.0}\n{\"n\":1}\n", "{\"n\":1.0}\n")]
    public async Task Unique_drops_different_text_only_under_a_type_that_was_given(string by, string input, string expected)
    {
        var sorted = await Sort(new TableFormat(SortColumn.Parse(by)), [Encoding.UTF8.GetBytes(input)], job => job with { Unique = true });
        Assert.Equal(expected, Encoding.UTF8.GetString(sorted.Bytes));
    }

    [Theory]
    [InlineData("email:text", "{\"user\":{\"email\":\"c@x\"},\"ts\":1}\n\n{\"user\":{\"email\":\"a@x\"},\"ts\":2}\n", "'user.email')")]
    [InlineData("ts,email", "{\"user\":{\"email\":\"c@x\"},\"ts\":1}\n", "'user.email')")]
    [InlineData("n:number", "[{\"n\":2},{\"n\":1}]", "a JSON array, not JSON Lines")]
    [InlineData("c", "a,b,c\n1,2\n3,4\n", "no row has column 'c'")]
    public async Task A_key_that_no_row_has_is_refused(string by, string input, string words)
    {
        foreach (var merge in (bool[])[false, true])
        {
            var error = await Assert.ThrowsAnyAsync<SortException>(() =>
                Sort(new TableFormat(SortColumn.Parse(by)), [Encoding.UTF8.GetBytes(input)], job => job with { Merge = merge }));
            Assert.Contains(words, error.Message);
        }
    }

    [Theory]
    [InlineData("late")]
    [InlineData("late:number")]
    public async Task A_key_that_only_late_rows_have_is_fine(string by)
    {
        var (text, warnings) = await SortText(ParsedTable.Json(by), "{\"date\":1}\n", "{\"late\":10}\n{\"late\":9}\n");
        Assert.Equal("{\"late\":9}\n{\"late\":10}\n{\"date\":1}\n", text);
        Assert.Empty(warnings);
    }

    [Theory]
    [InlineData(150)]
    [InlineData(12_000)]
    public async Task A_long_preamble_stays_on_top(int lines)
    {
        var top = string.Concat(Enumerable.Range(0, lines).Select(n => $"##contig=<ID=c{n},length=5>\n")) + "#CHROM\tPOS\tID\n";
        var (text, warnings) = await SortText(
            ParsedTable.Csv("#CHROM,POS"), top + "c2\t5\ta\nc1\t10\tb\n", "##source=other\n" + top + "c1\t9\tc\n");
        Assert.Equal(top + "c1\t9\tc\nc1\t10\tb\nc2\t5\ta\n", text);
        Assert.Empty(warnings);
    }

    private async Task<(string Text, IReadOnlyList<string> Warnings)> SortText(FileFormat format, params string[] inputs)
    {
        var (bytes, report) = await Sort(format, [.. inputs.Select(Encoding.UTF8.GetBytes)]);
        return (Encoding.UTF8.GetString(bytes), report.Warnings);
    }
}
