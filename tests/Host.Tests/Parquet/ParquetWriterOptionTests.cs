using HistoSort.Parquet;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetWriterOptionTests : ParquetTest
{
    private static readonly IReadOnlyList<SortColumn> s_byKey = SortColumn.Parse("k");

    [Theory]
    [InlineData(25, 10, 7, "7 7 7 4")]
    [InlineData(20, 10, 10, "10 10")]
    [InlineData(20, 10, int.MaxValue, "20")]
    [InlineData(2500, 9000, 2400, "2400 100")]
    public async Task Row_groups_have_exactly_the_rows_asked_for(int rows, int width, int size, string expected)
    {
        var input = Make($"SELECT hash(i) AS k, repeat('x', {width}) AS text FROM range({rows}) t(i)");
        await SortEveryWayAsync(Job(input, "k") with { Format = new ParquetFormat(s_byKey) { RowGroupSize = size } }, spills: width > 10);
        Assert.Equal(expected.Split(' '), Query($"SELECT row_group_num_rows FROM parquet_metadata('{Output}') WHERE column_id = 0"));
        Assert.Equal(Sorted(input, "k"), Rows(Output));
    }

    [Fact]
    public async Task A_row_group_may_have_more_rows_than_the_default_allows()
    {
        var input = Make("SELECT -i::INT AS k FROM range(1200000) t(i)", options: "COMPRESSION snappy");
        await FileSort.SortAsync(Job(input, "k") with { Format = new ParquetFormat(s_byKey) { RowGroupSize = 1_100_000 } });
        Assert.Equal(["1100000", "100000"], Query($"SELECT row_group_num_rows FROM parquet_metadata('{Output}')"));
        Assert.Equal(["0"], Query($"SELECT count(*) FROM read_parquet('{Output}') WHERE k <> file_row_number - 1199999"));
    }

    [Theory]
    [InlineData(ParquetCodec.Uncompressed, "UNCOMPRESSED")]
    [InlineData(ParquetCodec.Snappy, "SNAPPY")]
    [InlineData(ParquetCodec.Gzip, "GZIP")]
    [InlineData(ParquetCodec.Brotli, "BROTLI")]
    [InlineData(ParquetCodec.Zstd, "ZSTD")]
    [InlineData(ParquetCodec.Lz4, "LZ4_RAW")]
    public async Task Every_column_gets_the_codec(ParquetCodec codec, string expected)
    {
        var input = Stored("ordered.parquet");
        await SortEveryWayAsync(Job(input, "id") with { Format = new ParquetFormat(SortColumn.Parse("id")) { Compression = codec } });
        Assert.Equal([expected], Query($"SELECT DISTINCT compression FROM parquet_metadata('{Output}')"));
        Assert.Equal(Sorted(input, "id"), Rows(Output));
    }

    [Fact]
    public async Task A_higher_level_gives_a_smaller_file()
    {
        var input = Make("SELECT i AS k, 'row ' || i * i || ' of the table' AS text FROM range(5000) t(i)");
        var sizes = new List<long>();
        foreach (var level in new[] { 1, 9 })
        {
            await SortEveryWayAsync(
                Job(input, "k") with { Format = new ParquetFormat(s_byKey) { Compression = ParquetCodec.Gzip, CompressionLevel = level } });
            sizes.Add(new FileInfo(Output).Length);
        }

        Assert.True(sizes[1] < sizes[0]);
    }

    [Fact]
    public async Task Bloom_filters_hold_every_value_and_few_others()
    {
        var input = Make(
            "SELECT i AS k, 2 * (hash(i) % 9999)::INT AS n, 'v' || i AS text, i % 3 AS few, [i] AS list FROM range(3000) t(i)");
        const string Filtered = "SELECT DISTINCT path_in_schema FROM parquet_metadata('?') WHERE bloom_filter_length > 0 ORDER BY 1";
        Assert.Equal(["few"], Query(Filtered.Replace("?", input)));

        await SortEveryWayAsync(
            Job(input, "k") with { Format = new ParquetFormat(s_byKey) { RowGroupSize = 1000, BloomFilters = ["n", "text", "list"] } });
        Assert.Equal(["few", "list, list, element", "n", "text"], Query(Filtered.Replace("?", Output)));
        Assert.Empty(Query($"FROM parquet_metadata('{Output}') WHERE path_in_schema = 'few' AND bloom_filter_length > 64"));

        List<string> Possible(string column, string value) =>
            Query($"SELECT row_group_id FROM parquet_bloom_probe('{Output}', '{column}', {value}) WHERE NOT bloom_filter_excludes");
        foreach (var row in Query($"SELECT k // 1000, n, text, few FROM '{input}' WHERE k % 50 = 0").Select(row => row.Split('|')))
        {
            Assert.All(
                [Possible("n", row[1]), Possible("text", $"'{row[2]}'"), Possible("few", row[3])],
                groups => Assert.Contains(row[0], groups));
        }

        Assert.InRange(Enumerable.Range(0, 100).Sum(i => Possible("n", $"{(2 * i) + 1}").Count), 0, 9);
    }

    [Fact]
    public void A_column_is_named_for_a_Bloom_filter_as_it_is_for_a_key()
    {
        var input = Make("""SELECT 'v' || i AS "p,q", i AS "a""b", -i AS "t:desc", i AS other FROM range(3000) t(i)""");
        CommandLine.InProcess.Run("sort", input, "--by", "other", "--bloom-filter", "\"p,q\", \"a\"\"b\" ,t:desc", "-o", Output);
        Assert.Equal(
            ["p,q", "a\"b", "t:desc"], Query($"SELECT path_in_schema FROM parquet_metadata('{Output}') WHERE bloom_filter_length > 0"));
    }

    [Fact]
    public void The_flags_reach_the_file_and_bad_values_are_refused()
    {
        string[] sort = ["sort", Make("SELECT i AS k, 'v' || i AS v, true AS flag FROM range(5) t(i)"), "--by", "k", "-o", Output];
        Run([.. sort, "--row-group-size", "3", "--compression", "ZSTD:9", "--bloom-filter", "k,v"]).Succeeded();
        Assert.Equal(
            ["3|ZSTD|2", "2|ZSTD|2"],
            Query($"SELECT row_group_num_rows, compression, count(bloom_filter_offset) FROM parquet_metadata('{Output}') GROUP BY ALL "
                + $"ORDER BY 1 DESC"));

        Run([.. sort, "--row-group-size", "0"]).Refused("--row-group-size");
        Run([.. sort, "--compression", "lzo"]).Refused("--compression", "zstd");
        Run([.. sort, "--compression", "gzip:10"]).Refused("from 1 to 9");
        Run([.. sort, "--compression", "snappy:1"]).Refused("leave the level out");
        Run([.. sort, "--bloom-filter", "vv"]).Refused("no column 'vv'");
        Run([.. sort, "--bloom-filter", "flag"]).Refused("BOOLEAN");
        Run("sort", Folder.Write("lines", "b\na\n"), "--compression", "zstd").Refused("only with Parquet");
    }
}
