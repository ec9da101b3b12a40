using System.CommandLine;
using HistoSort.Host.Flags;

namespace HistoSort.Tests.Tables;

public sealed class TableFlagTests
{
    [Fact]
    public void Each_flag_reaches_the_format()
    {
        var csv = Assert.IsType<CsvFormat>(Read(
            "--by a:desc:nulls-first --by b --delimiter tab --encoding cp1252 --no-header --date-format dmy --decimal ,", reverse: true));
        Assert.Equal([new SortColumn("a") { NullsFirst = true }, new SortColumn("b") { Descending = true }], csv.By);
        Assert.Equal(
            ('\t', 1252, false, "dmy", ','), (csv.Delimiter, csv.Encoding?.CodePage, csv.HasHeader, csv.DateFormat, csv.DecimalMark));
    }

    [Theory]
    [InlineData("", null)]
    [InlineData("--format lines", null)]
    [InlineData("--by a", typeof(TableFormat))]
    [InlineData("--by a --format TSV", typeof(CsvFormat))]
    [InlineData("--by a --format jsonl", typeof(JsonLinesFormat))]
    [InlineData("--by a --format parquet", typeof(HistoSort.Parquet.ParquetFormat))]
    [InlineData("--format u64", typeof(BinaryFormat))]
    [InlineData("--format records --record-size 100 --key-bytes 90:10", typeof(BinaryFormat))]
    public void The_flags_pick_a_format(string flags, Type? format) => Assert.Equal(format, Read(flags)?.GetType());

    [Theory]
    [InlineData("--delimiter ;", "needs --by")]
    [InlineData("--format csv", "name them with --by")]
    [InlineData("--format xml --by a", "invalid --format")]
    [InlineData("--format jsonl --by a --no-header", "--no-header does not go with JSON Lines")]
    [InlineData("--format i32 --by a", "--by does not go")]
    [InlineData("--format records", "needs --record-size")]
    [InlineData("--format records --record-size 0", "invalid --record-size")]
    [InlineData("--format records --record-size 10 --key-bytes 5:6", "invalid --key-bytes")]
    [InlineData("--format records --record-size 10 --key-bytes 5", "invalid --key-bytes")]
    [InlineData("--by a --delimiter ::", "invalid --delimiter")]
    [InlineData("--by a --quote single", "invalid --quote")]
    [InlineData("--format jsonl --by a --quote none", "--quote does not go with JSON Lines")]
    [InlineData("--by a --decimal x", "invalid --decimal")]
    [InlineData("--by a --encoding klingon", "invalid --encoding")]
    public void A_flag_that_cannot_work_is_refused(string flags, string words) =>
        Assert.Contains(words, Assert.Throws<SortException>(() => Read(flags)).Message);

    [Theory]
    [InlineData("", null)]
    [InlineData("--quote double", CsvQuote.Double)]
    [InlineData("--quote none", CsvQuote.None)]
    [InlineData("--quote backslash", CsvQuote.Backslash)]
    public void The_quoting_reaches_the_format(string flags, CsvQuote? quote) =>
        Assert.Equal(quote, (Read($"--by a {flags}") as CsvFormat)?.Quote);

    [Fact]
    public void Every_command_keeps_the_quoting_and_refuses_a_key_that_no_row_has()
    {
        using var folder = new TempFolder();
        folder.Write("t.csv", "t,k\n\"a,3\nb,1\nc\",2\n");
        folder.Write("t.jsonl", "{\"k\":1}\n{\"k\":2}\n");
        var result = HistoSortProcess.Shell(folder, """
            histosort sort t.csv --by k --quote none --parts 2 -o parts && histosort verify parts --against t.csv
            for command in sort "sort -c" verify "quantiles --at 0.5"; do histosort $command t.jsonl --by kk:number 2>&1; done; true
            """).Succeeded();
        Assert.Matches("^parts: ok.* 3 records.*\n(histosort: t.jsonl: no column 'kk'.*\n){4}$", result.Output);
    }

    [Fact]
    public void Parquet_is_known_by_its_content_and_asks_for_columns()
    {
        using var folder = new TempFolder();
        var parquet = folder.Write("data", "PAR1 stands at both ends: PAR1");
        Assert.Contains("--by", Assert.Throws<SortException>(() => Read("", input: parquet)).Message);
        Assert.Null(Read("", input: folder.Write("text", "PAR1 is how this line starts\n")));
    }

    [Theory]
    [InlineData("csv", "--by 2,3:desc")]
    [InlineData("jsonl", "--by city,amount:desc")]
    [InlineData("records", "--format records --record-size 100 --key-bytes 0:10")]
    [InlineData("f64", "--format f64")]
    public void A_format_works_with_every_command(string format, string flags)
    {
        using var folder = new TempFolder();
        var result = HistoSortProcess.Shell(folder, $"""
            set -e
            histosort generate --format {format} -n 500 --distribution few-distinct -o in.gz
            gzip -dc in.gz | histosort sort {flags} -r -u -o unique
            histosort sort in.gz {flags} -r -u -S 1 --split-size 3K --parts 1 -o parts
            cmp unique parts/part-*
            histosort sort {flags} -r -u -c unique
            histosort verify parts
            histosort quantiles {flags} --at 0 in.gz >lowest
            histosort quantiles {flags} --at 1 -r unique | cut -f 2- | cmp - <(cut -f 2- lowest)
            histosort sort {flags} -C unique || echo disorder
            """).Succeeded();
        Assert.Matches("parts: ok.*\n(.*\n)?disorder\n", result.Output);
    }

    private static FileFormat? Read(string flags, bool reverse = false, string input = "-")
    {
        var command = new Command("sort");
        return new TableFlags(command).Read(command.Parse(flags), [input], reverse);
    }
}
