using System.Text;
using HistoSort.Records;
using HistoSort.Records.Columns;
using static HistoSort.Tests.Tables.ParsedTable;

namespace HistoSort.Tests.Tables;

/// <summary>What is guessed about a table is right, or is spoken of.</summary>
public sealed class GuessTests
{
    // Values between bars ascend, though not as text.
    [Theory]
    [InlineData("date", "Dec-19|Jan-20|Feb-20|Apr-20")]
    [InlineData("date", "Dec '19|Jan '20|Apr '20")]
    [InlineData("date", "3-Feb|29-Feb|1-Mar")]
    [InlineData("date", "Feb  3 13:05:00|Feb 29 00:00:00|Mar  1 10:00:00.123|Apr 10 09:00:00")]
    [InlineData("date", "31-DEC-19 11.59.59.000000 PM|03-FEB-20 11.05.00.000000 AM|03-FEB-20 01.05.00.000000 PM +00:00")]
    [InlineData("date", "2020-02-03-9.05.00.000000|2020-02-03-13.05.00.000000")]
    [InlineData("date", "Feb  3 2020  1:05:00:009PM|Feb  3 2020  1:05:00:123PM|Apr  3 2020  1:05:00:000AM")]
    [InlineData("date", "31DEC19:23:00:59|03FEB20:13:05:01|01JAN21:01:01:00")]
    [InlineData("date", "2020-02-03 13:05:00.1 +0530 IST m=+0.000012|2020-02-03 12:05:00 +0300 +03|2020-02-03 10:15:00 +0100 WAT")]
    [InlineData("date", "Mon Feb 3 13:05:00 2020 +0100|Mon Feb 3 12:30:00 2020 +0000|Mon Feb 3 08:00:00 2020 -0500")]
    [InlineData("date", "Mon Feb 03 13:05:00 2020 CET|Mon Feb 03 05:00:00 2020 PST")]
    [InlineData("date", "Mon Feb 03 20:00:00 JST 2020|Mon Feb 03 18:00:00 IST 2020|Mon Feb 03 15:00:00 EET 2020")]
    [InlineData("date", "[28/Feb/2020:13:05:00 +0000]|[01/Mar/2020:13:05:00 +0000]")]
    [InlineData("date", "2020:2:03 13:05:00|2020:10:03 13:05:00")]
    [InlineData("date", "2020年2月3日|2020年2月13日 9:00|2020년 10월 1일")]
    [InlineData("number", "-USD 5|(USD 4.00)|USD -3|USD 9.50|USD80.00|100.00 USD|$200 USD|USD\u00A01,000.00")]
    [InlineData("number, decimal comma", "9,50 zł|80,00 zł|1 000,00 zł")]
    [InlineData("number, decimal comma", "R$ 9,50|R$ 1.000,00")]
    [InlineData("IP address", "9.0.0.1|10.0.0.0/8|10.0.0.0/24|10.0.0.0|10.0.0.7|10.0.0.7:80|10.0.0.7:443|010.000.000.010|::1|fe80::2%eth0")]
    [InlineData("IP address", "99.100.100.100|192.168.100.200|192.168.101.100|192.168.101.101")]
    [InlineData("IP address", "::ffff:1.2.3.4|2001:db8::9|[2001:db8::9]:80|2001:DB8:0:0:0:0:0:a|2001:db8::10")]
    public void What_programs_print_is_read_in_silence(string type, string ladder)
    {
        var values = ladder.Split('|');
        var csv = "k,v\n" + string.Concat(values.Reverse().Select(value => $"\"{value}\",x\n"));
        var table = new ParsedTable(Csv("k"), csv);
        Assert.Equal(type, table.Format.Inferred["column k"]);
        Assert.Equal(Enumerable.Range(0, values.Length).Reverse(), table.Order);
        Assert.Empty(table.Warnings);
        Assert.Equal(Enumerable.Range(0, values.Length), new ParsedTable(Csv("k:desc"), csv).Order);
    }

    [Theory]
    [InlineData("k:ip", "1.2.3|1.2.3.256|1.2.3.4.5|1.2.3.4/33|1.2.3.4:65536|1.2.3.4:|10:00:00|aa:bb:cc:dd:ee:ff|1::2::3|[::1|std::map")]
    [InlineData("k:number", "CAD-001|5-USD|ABC 5|USD|USD 5 EUR|USD x5")]
    public void Near_misses_do_not_fit(string by, string values) => Assert.All(values.Split('|'), text =>
        Assert.Equal(0, new ValueEncoder(SortColumn.Parse(by)[0]).TryEncode(Encoding.UTF8.GetBytes(text), new byte[100])));

    [Theory]
    [InlineData("sorted as text", "12 kg|5 kg|100 kg")]
    [InlineData("sorted as text", "1.5K|20M|3K")]
    [InlineData("sorted as text", "10|9|8|x|y")]
    [InlineData("sorted as text", "3 févr. 2020|12 déc. 2019|1 avr. 2020")]
    [InlineData("sorted as text", "Q1 2020|Q4 2019")]
    [InlineData("sorted as text", "03/02|25/01")]
    [InlineData("sorted as text", "25:00:00|100:10:00|99:00:00")]
    [InlineData("sorted as text", "January|February|April")]
    [InlineData("sorted as text", "Mon Feb 03 13:05:00 XYZT 2020|Tue Jan 07 13:05:00 XYZT 2020")]
    [InlineData("sorted as text", "1m5s|10m3s|1h2m0.5s|3d 4h")]
    [InlineData("sorted as text", "'9|'10|'100")]
    [InlineData("sorted as text", "9_000|10_000|1_000_000")]
    [InlineData("sorted as text", "/Date(999999999999)/|/Date(1000000000000)/")]
    [InlineData("sorted as text", "٩|١٠|١٠٠")]
    [InlineData("sorted as text", "9 days 00:00:00|10 days 01:00:00|-1 days +23:00:00")]
    [InlineData("sorted as text", "1 day, 1:00:00|10 days, 1:00:00")]
    [InlineData("sorted as text", "1 year 2 mons 3 days|11 mons 04:05:06")]
    [InlineData("sorted as text", "PT9S|PT10M|P1DT2H")]
    [InlineData("sorted as text", "-10:00:00|-02:00:00")]
    [InlineData("sorted as text", "Dec19|Mar20")]
    [InlineData("sorted as text", "4Q19|1Q20")]
    [InlineData("sorted as text", "Q4 FY19|Q1 '20")]
    [InlineData("sorted as text", "Montag, 29. Januar 2018|lundi 5 février 2018")]
    [InlineData("sorted as text", "Monday, January 29, 2018 at 2:22:11 PM Coordinated Universal Time")]
    [InlineData("sorted as text", "R 9.50|R 10.00|R -3.00")]
    [InlineData("sorted as text", "RM9.50|RM10.00")]
    [InlineData("sorted as text", "9,50 руб.|10,00 Euro")]
    [InlineData("sorted as text", "€9k|£1.2bn|￥100|≥5")]
    [InlineData("sorted as text", "9.5 ± 0.2|10.1 sq ft")]
    [InlineData("sorted as text", "Decimal('9.50')|np.float64(10.5)|datetime.date(2020, 2, 3)")]
    [InlineData("sorted as text", "/10.0.0.9:80|/10.0.0.10:80")]
    [InlineData(null, "1 days 02:00:00|2 days 01:00:00")]
    [InlineData(null, "E11.65|J45.9|I10|A01.00")]
    [InlineData(null, "P100|PT5|P2P|Q1234|Room 12")]
    [InlineData("%d%m%Y", "31122019|1012020|02292020")]
    [InlineData(null, "20191201|20201119|20120120")]
    [InlineData("ymd", "18/01/29 14:22:11|18/02/01 09:00:00")]
    [InlineData("ymd", "19.12.31|20.01.02")]
    [InlineData(null, "29/01/18|01/02/18|15/03/19")]
    [InlineData(null, "01.01.18|01.07.20|01.01.24")]
    [InlineData(null, "13/01/75|14/02/99")]
    [InlineData("%m.%Y", "12.2019|01.2020|2.2020")]
    [InlineData(null, "12.2019|0.2020|13.2020")]
    [InlineData(null, "'00123|'04567")]
    [InlineData("no year", "Dec 31 23:59:00|Jan  1 00:01:00")]
    [InlineData("no year", "Mar  1 10:00|Feb  3  2019")]
    [InlineData("'%b %y'", "Apr 20|Mar 21")]
    [InlineData("different currencies", "USD 5|JPY 100")]
    [InlineData(null, "12 Main St|7 Elm Street|221B Baker Street")]
    [InlineData(null, "555-123-4567|(555) 765-4321|+1 555 000 1111")]
    [InlineData(null, "A17|B2|user_12|INV-2020-01|/logs/2020/01")]
    [InlineData(null, "123e4567-e89b-12d3-a456-426614174000|9f86d081884c7d65|00:11:22:33:44:55|00:1a:22:33:44:56")]
    [InlineData(null, "2020-W05|2019-W52")]
    [InlineData(null, "May|Ann|Bob|7")]
    public void A_column_whose_order_is_in_doubt_draws_a_warning_until_it_has_a_type(string? words, string values)
    {
        var csv = "k,v\n" + string.Concat(values.Split('|').Select(value => $"\"{value}\",x\n"));
        var warnings = new ParsedTable(Csv("k"), csv).Warnings;
        Assert.True(words is null ? warnings is [] : warnings is [var only] && only.Contains(words), string.Join('\n', warnings));
        Assert.Empty(new ParsedTable(Csv("k:text"), csv).Warnings);
    }

    [Fact]
    public void JSON_strings_of_digits_draw_a_warning_unless_they_are_equally_long()
    {
        Assert.Contains("sorted as text", Assert.Single(new ParsedTable(Json("k"), "{\"k\":\"9\"}\n{\"k\":\"10\"}\n").Warnings));
        Assert.Empty(new ParsedTable(Json("k"), "{\"k\":\"02134\"}\n{\"k\":\"10001\"}\n").Warnings);
    }

    [Theory]
    [InlineData("k", "{\"k\":{\"$numberLong\":\"10\"}}\n{\"k\":{\"$numberLong\":\"9\"}}\n", "name a path")]
    [InlineData("k", "{\"k\":[10]}\n{\"k\":null}\n{\"k\":[9]}\n", "name a path")]
    [InlineData("k:text", "{\"k\":[10]}\n{\"k\":[9]}\n", null)]
    [InlineData("0.0", "[[2,\"a\"],[1,\"b\"]]\n\n", "one JSON array")]
    [InlineData("0.n", "[{\"n\":2},{\"n\":1}]", "one JSON array")]
    [InlineData("0.n", "[{\"n\":2}]\n[{\"n\":1}]\n", null)]
    [InlineData("0", "[2,\"a\"]\n", null)]
    public void JSON_that_may_hold_the_key_or_the_rows_a_level_down_draws_a_warning(string by, string input, string? words)
    {
        var warnings = new ParsedTable(Json(by), input).Warnings;
        Assert.True(words is null ? warnings is [] : warnings is [var only] && only.Contains(words), string.Join('\n', warnings));
    }

    [Theory]
    [InlineData("src:ip,v\nb,1\na,2\n")]
    [InlineData("{\"src:ip\":\"b\"}\n{\"src:ip\":\"a\"}\n")]
    public void A_name_that_ends_in_ip_needs_no_quotes(string input) =>
        Assert.Equal("text", new ParsedTable(new TableFormat(SortColumn.Parse("src:ip")), input).Format.Inferred["column src:ip"]);

    [Theory]
    [InlineData("double", "k\tv\nb\t\"x\ty\"\na\t\"5\"\" nail\"\n")]
    [InlineData("double", "k\tv\tw\nb\t\"two\nlines\"\t1\na\tx\t2\n")]
    [InlineData("double", "k,v\nb,\"C:\\temp\\\"\na,C:\\\n")]
    [InlineData("double", "k,v\nb,5\" nail\na,\"x,y\"\n")]
    [InlineData("double", "k,v\n2,\"12 Main St\nSpringfield, IL\"\n1,x\n")]
    [InlineData("none", "k\tv\nb\t\"never closes\na\tx\n")]
    [InlineData("none", "v\tk\n\"x\tb\ny\"\ta\n")]
    [InlineData("backslash", "v,k\n\"ends with \\\"\",b\n\"x\",a\n")]
    [InlineData("backslash", "v,k\nx\\,y,b\nz,a\n")]
    [InlineData("backslash", "\"v\",\"k\"\n\"x\\\",\\\"a\",b\n\"z\\\\\",a\n")]
    public void The_quoting_is_detected(string quote, string input)
    {
        foreach (var encoding in (Encoding[])[Encoding.UTF8, Encoding.BigEndianUnicode])
        {
            var table = new ParsedTable(Csv("k"), [.. encoding.Preamble, .. encoding.GetBytes(input)]);
            Assert.Equal(quote, table.Format.Inferred["quote"]);
            Assert.Equal([1, 0], table.Order);
            Assert.Empty(table.Warnings);
        }
    }

    [Theory]
    [InlineData(CsvQuote.None)]
    [InlineData(CsvQuote.Backslash)]
    public void Random_cells_are_read_back_and_a_cut_inside_a_row_is_caught(CsvQuote quote)
    {
        for (var seed = 0; seed < 40; seed++)
        {
            var random = new Random(seed);
            var cells = Enumerable.Range(0, 20).Select(_ => random.GetString(quote == CsvQuote.None ? "ab\"\\" : "ab\"\\,\n", 5)).ToList();
            string Written(string cell) => quote == CsvQuote.None ? cell
                : random.Next(2) == 0 ? $"\"{cell.Replace("\\", "\\\\").Replace("\"", "\\\"")}\""
                : string.Concat(cell.Select(letter => char.IsLetter(letter) ? $"{letter}" : $"\\{letter}"));
            var text = "v,k\n" + string.Concat(cells.Select(cell => $"{Written(cell)},{Written(cell)}\n"));
            var format = new CsvFormat(SortColumn.Parse("k:text")) { Quote = quote };
            var table = new ParsedTable(format, text);
            Assert.Equal(cells, table.Rows.Select(row => table.Format.DescribeKey(row.Record)));
            Assert.Equal(Enumerable.Range(0, cells.Count).OrderBy(row => cells[row], StringComparer.Ordinal), table.Order);

            var end = 0;
            var ends = table.Rows.Select(row => end += row.Record.Length).ToList();
            for (var at = 0; at < table.Data.Length; at++)
            {
                Assert.Equal(ends.LastOrDefault(rowEnd => rowEnd <= at), table.Format.LastBoundary(table.Data.AsSpan(0, at)));
                if (table.Format.GuessBoundary(table.Data.AsSpan(at), at) is >= 0 and var guess && !ends.Contains(at + guess))
                {
                    Assert.Throws<BadRecordException>(() => new ParsedTable(format, text[..(4 + at + guess)]));
                }
            }
        }
    }

    [Theory]
    [InlineData("##contig=<ID=c,length=5,Description=\"a, b\">\n", "#k\tn\n", "\t")]
    [InlineData("# key, value\n", "k,n\n", ",")]
    [InlineData("# a \"note\n\n", "k;n\n", ";")]
    [InlineData("Some notes about the data\n", "k,n\n", ",")]
    [InlineData("Notes, with commas, in prose\n", "k\tn\n", "\t")]
    [InlineData("Prose\nwith, a, few\ncommas, in, it, here\nand\nthere, and, there, and, so\n", "k,n\n", ",")]
    [InlineData("Notes,\n", "k,n\n", ",")]
    public void A_preamble_of_any_length_stays_on_top(string line, string header, string delimiter)
    {
        foreach (var (lines, by) in from count in (int[])[5, 60, 150, 5000] from keys in (string[])["n", "2"] select (count, keys))
        {
            var top = string.Concat(Enumerable.Repeat(line, lines)) + header;
            if (by == "n" || !line.StartsWith("Notes,", StringComparison.Ordinal))
            {
                var table = new ParsedTable(Csv(by), $"{top}a{delimiter}10\nb{delimiter}9\n");
                Assert.True(table.SortedText == $"{top}b{delimiter}9\na{delimiter}10\n", $"{lines} lines by {by}");
                Assert.Empty(table.Warnings);
            }
        }
    }

    [Theory]
    [InlineData("# k,n\nk,n\n")]
    [InlineData("# columns: k, n\n# more\nk,n\n")]
    [InlineData("Station,Oslo\nUnit,mm\n\nk,n\n")]
    [InlineData("Station,Oslo\nHeight,12\n,\nk,n\n")]
    public void Notes_as_wide_as_the_table_are_not_its_header(string top)
    {
        var table = new ParsedTable(Csv("n"), top + "a,10\nb,9\n");
        Assert.Equal(top + "b,9\na,10\n", table.SortedText);
        Assert.Empty(table.Warnings);
    }

    [Fact]
    public void A_value_that_equals_a_name_in_a_header_like_a_comment_is_data() =>
        Assert.Equal("#k,n\nb,m\na,n\n", new ParsedTable(Csv("n"), "#k,n\na,n\nb,m\n").SortedText);

    [Fact]
    public void Rows_that_start_like_comments_are_still_rows() => Assert.Equal(
        21,
        new ParsedTable(Csv("2"), "#id,n\n" + string.Concat(Enumerable.Range(0, 20).Select(n => $"#{n},{n}\n")) + "last,7\n").Rows.Count);

    [Theory]
    [InlineData("\"age\",\"height\"\n\"ann\",10,190\n\"bob\",30,150\n", 0)]
    [InlineData("age\theight\nann\t10\t190\nbob\t30\t150\n", 1)]
    [InlineData("height\nann\t190\nbob\t150\n", 1)]
    [InlineData("age\theight\n10\t190\t\n30\t150\t\n", 0)]
    public void A_header_that_is_one_name_short_stands_over_row_names(string input, int warnings)
    {
        var table = new ParsedTable(Csv("height"), input);
        Assert.Equal([1, 0], table.Order);
        Assert.Equal(warnings, table.Warnings.Count);
    }

    [Theory]
    [InlineData("Number", "USD 5")]
    [InlineData("Date", "Apr-20")]
    public void An_order_saved_by_release_0_2_reads_only_the_spellings_that_it_knew(string type, string value)
    {
        byte[] saved = [1, (byte)'k', (byte)Enum.Parse<ColumnType>(type), 0, 0, 0, (byte)'.', 0, 0];
        var old = ValueEncoder.Read(new BinaryReader(new MemoryStream(saved)));
        Assert.Equal(0, old.TryEncode(Encoding.UTF8.GetBytes(value), new byte[100]));
        Assert.NotEqual(0, new ValueEncoder(old.Column).TryEncode(Encoding.UTF8.GetBytes(value), new byte[100]));
    }
}
