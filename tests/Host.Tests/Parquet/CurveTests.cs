using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using DuckDB.NET.Data;
using HistoSort.Parquet;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Reading;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.Parquet;

/// <summary><c>--curve</c> in every table format, with DuckDB as the reader.</summary>
public sealed class CurveTests : ParquetTest
{
    // Two independent numbers from 0 to 1.
    private const string Uniform =
        "(SELECT i, hash(i) % 1000003 / 1000003 AS u, hash('v' || i) % 1000003 / 1000003 AS v FROM range(?) t(i))";
    private const string Site = "https://example.com/a/long/shared/path/", Url = $"'{Site}' || (1e6 * v * v)::INT";

    [Theory]
    [InlineData("exp(60 * u)", Url)]
    [InlineData("CASE WHEN u > 0.6 THEN (1 / (1 - u)) END", "TIMESTAMP '2020-01-01' + to_seconds(1e8 * pow(v, 4))")]
    [InlineData("CASE WHEN u < 0.7 THEN 0 ELSE u END", "(1 / (v + 0.001))::INT")]
    [InlineData("(u * 5)::INT", "v")]
    public async Task A_narrow_query_by_either_column_reads_a_fifth_of_the_files_at_most(string x, string y)
    {
        var input = Make($"SELECT {x} AS x, {y} AS y FROM {Of(32_000)}", options: "ROW_GROUP_SIZE 16000");

        var report = await FileSort.SortAsync(Along(Curve.Hilbert, input, "x,y") with { Parts = 64, Output = Folder["parts"] });

        Assert.All(report.Parts, part => Assert.Equal(500, part.Records));
        Query($"CREATE TABLE laid AS FROM read_parquet('{Folder["parts"]}/*.parquet', filename = true)");
        Assert.Empty(Query($"FROM '{input}' EXCEPT ALL SELECT x, y FROM laid"));
        foreach (var column in new[] { "x", "y" })
        {
            // A range inside a value that more than 2% of the rows have is no narrow query.
            var shares = Query($"""
                WITH files AS (SELECT min({column}) AS least, max({column}) AS most FROM laid GROUP BY filename),
                ranked AS (SELECT {column} AS v, (row_number() OVER (ORDER BY {column}) - 1) // 320 AS percent FROM laid),
                queries AS (SELECT min(v) AS low, max(v) AS high FROM ranked GROUP BY percent)
                SELECT (SELECT count(*) FROM files WHERE least <= high AND most >= low) FROM queries
                WHERE (SELECT count(*) FROM laid WHERE {column} BETWEEN low AND high) BETWEEN 1 AND 640
                """).ConvertAll(files => int.Parse(files, CultureInfo.InvariantCulture) / 64.0);
            Assert.Equal(x == "(u * 5)::INT" && column == "x", shares.Count == 0);
            Assert.InRange(shares.DefaultIfEmpty().Average(), 0, 0.2);
        }
    }

    [Theory]
    [InlineData(Curve.Hilbert, "x", "DOUBLE", "0.30", "0.31")]
    [InlineData(Curve.Z, "y", "VARCHAR", $"'{Site}77'", $"'{Site}77z'")]
    public async Task DuckDB_answers_without_reading_most_files_and_row_groups(
        Curve curve, string column, string type, string low, string high)
    {
        var input = Make($"SELECT i, u AS x, {Url} AS y FROM {Of(16_000)}");
        var format = new ParquetFormat(SortColumn.Parse("x,y")) { Curve = curve, RowGroupSize = 250 };
        await FileSort.SortAsync(Job(input, "x", "parts") with { Format = format, Parts = 16 });
        var parts = $"{Folder["parts"]}/*.parquet";
        var filter = $"{column} BETWEEN {low} AND {high}";
        var skipped = Query($"""
            SELECT file_name, row_group_id FROM parquet_metadata('{parts}')
            WHERE path_in_schema = '{column}'
                AND (TRY_CAST(stats_max_value AS {type}) < {low} OR TRY_CAST(stats_min_value AS {type}) > {high})
            """).Select(row => row.Split('|')).ToLookup(row => row[0], row => int.Parse(row[1], CultureInfo.InvariantCulture));
        Assert.InRange(skipped.Count(file => file.Count() == 4), 8, 15);
        Assert.Contains(skipped, file => file.Count() < 4);

        // What DuckDB should skip is destroyed, so reading it would fail.
        foreach (var file in skipped)
        {
            var (groups, bytes) = (SourceFile.Open(file.Key).Footer.RowGroups, File.ReadAllBytes(file.Key));
            foreach (var group in file.Select(index => groups[index]))
            {
                bytes.AsSpan((int)group[GroupField.Offset].Number, (int)group[GroupField.CompressedBytes].Number).Fill(0xFF);
            }

            File.WriteAllBytes(file.Key, bytes);
        }

        var expected = Query($"FROM '{input}' WHERE {filter} ORDER BY i");
        Assert.NotEmpty(expected);
        Assert.Equal(expected, Query($"FROM '{parts}' WHERE {filter} ORDER BY i"));
        Assert.Throws<DuckDBException>(() => Query($"SELECT sum(i) FROM '{parts}'"));
    }

    [Fact]
    public async Task Parquet_is_the_same_file_every_way_and_claims_no_order()
    {
        var input = Make(Sales);
        await SortEveryWayAsync(Along(Curve.Hilbert, input, "address.zip:nulls-first,amount:desc,city"));

        Assert.Equal(Rows(input).Order(), Rows(Output).Order());
        Assert.All(SourceFile.Open(Output).Footer.RowGroups, group => Assert.False(group[GroupField.SortingColumns].Exists));
    }

    [Fact]
    public async Task Files_that_are_matched_by_name_give_the_order_of_their_union()
    {
        string[] files =
        [
            Make("SELECT [i] AS list, (i % 31)::SMALLINT AS x, 1.5 AS price, 'y' || i % 17 AS y FROM range(300) t(i)", "a.parquet"),
            Make("SELECT 'more' AS note, i * 3 % 50 AS x, 123456789012345678901.5 AS price FROM range(200) t(i)", "b.parquet"),
        ];
        var union = Make($"FROM read_parquet(['{files[0]}', '{files[1]}'], union_by_name = true)");

        Run(["sort", .. files, .. Words("--by x,y --curve z --union-by-name -o"), Output]);
        await FileSort.SortAsync(Along(Curve.Z, union, "x,y") with { Output = Folder["union.parquet"] });

        Assert.Equal(Rows(Folder["union.parquet"]), Rows(Output));
    }

    [Theory, InlineData("csv"), InlineData("tsv"), InlineData("jsonl"), InlineData("parquet")]
    public void A_full_grid_is_walked_from_neighbour_to_neighbour_however_its_values_are_skewed(string extension)
    {
        var input = Table(
            extension,
            "SELECT i % 32 AS a, i // 32 AS b, 1::BIGINT << (i % 32) AS x, CASE WHEN i > 31 THEN repeat('y', i // 32) END AS y "
            + "FROM range(1024) t(i) ORDER BY hash(i)");
        var output = Folder["out." + extension];

        Run("sort", input, "--by", "x:desc,y:nulls-first", "--curve", "hilbert", "-o", output);

        Assert.Equal(["31|0"], Query($"SELECT a, b FROM '{output}' LIMIT 1"));
        Assert.Equal(
            ["1023"],
            Query($"SELECT count_if(step = 1) FROM (SELECT abs(a - lag(a) OVER ()) + abs(b - lag(b) OVER ()) AS step FROM '{output}')"));
    }

    [Theory]
    [InlineData("csv", "--by=x,y --curve=hilbert")]
    [InlineData("tsv", "--by=y:natural:desc,day,few:nulls-first --curve=z")]
    [InlineData("jsonl", "--by=x,y:ignore-case,day,few,ip,same,long,i --curve=hilbert")]
    public async Task Parts_are_even_and_the_same_however_the_job_runs(string extension, string flags)
    {
        var input = Table(extension, $"""
            SELECT i, exp(30 * u) AS x, {Url} AS y, DATE '2020-01-01' + (v * 40)::INT AS day, CASE WHEN i % 3 > 0 THEN i % 4 END AS few,
                '10.0.0.' || i % 200 AS ip, 'a{(extension == "csv" ? "\n" : "")}b' AS same,
                repeat('z', 1500 * (i % 50 = 0)::INT) || i AS long
            FROM {Of(1003)}
            """);
        string[][] ways =
        [
            [], Words("--split-size=3000 --parallel=3"), Words("--split-size=20000 -S1b"),
            ["--split-size=30000", "--shared-files", .. (await TestCluster.Shared).Flags],
        ];

        var manifests = ways.Select((way, i) =>
        {
            Run(["sort", input, "--parts=8", "-o", Folder[$"parts{i}"], .. Words(flags), .. way]);
            return File.ReadAllText(Path.Join(Folder[$"parts{i}"], "_manifest.json"));
        }).ToList();

        var manifest = JsonNode.Parse(Assert.Single(manifests.Distinct()))!;
        Assert.Equal((2, flags.Split('=')[^1]), ((int)manifest["version"]!, (string)manifest["curve"]!));
        Assert.All(manifest["parts"]!.AsArray(), part => Assert.InRange((int)part!["records"]!, 125, 126));
        Assert.Equal(Query($"FROM '{input}' ORDER BY i"), Query($"FROM '{Folder["parts0"]}/*.{extension}' ORDER BY i"));
        Assert.Equal(0, Run("verify", Folder["parts0"], "--against", input));
        Assert.Equal(0, Run(["verify", Folder["parts0"], .. Words(flags)]));
    }

    [SkippableFact]
    public void A_locale_orders_its_column()
    {
        Locales.Require("en_US.UTF-8");
        var sorted = Sort(Words("--format=csv --by=x,y --curve=z --locale=en_US.UTF-8"), "x,y\nB,1\nB,2\na,2\na,1\n");
        Assert.Equal("x,y\na,1\na,2\nB,1\nB,2\n", sorted);
    }

    [Fact]
    public async Task A_pipe_and_any_seed_or_order_of_the_rows_give_the_same_output()
    {
        var rows = Enumerable.Range(0, 60_000).Select(i => $"{i * 7919L % 60_013},name {i * 31 % 977} of a longer kind\n").ToArray();
        var input = Folder.Write("in.csv", "x,y\n" + string.Concat(rows));
        var format = new CsvFormat(SortColumn.Parse("x,y")) { Curve = Curve.Hilbert };
        await FileSort.SortAsync(new() { Inputs = [input], Format = format, Output = Folder["out.csv"] });

        new Random(1).Shuffle(rows);
        foreach (var cluster in new[] { null, (await TestCluster.Shared).Options })
        {
            using var piped = new MemoryStream(Encoding.UTF8.GetBytes("x,y\n" + string.Concat(rows[100..])));
            using var output = new MemoryStream();
            var report = await FileSort.SortAsync(new()
            {
                Inputs = [Folder.Write("first.csv", "x,y\n" + string.Concat(rows[..100])), "-"],
                InputStream = piped,
                OutputStream = output,
                Format = format,
                Cluster = cluster,
                MemoryLimit = 1 << 20,
                Partitioning = new() { Seed = 7 },
            });
            Assert.True(cluster is not null || report.SpilledBytes > 0);
            Assert.Equal(File.ReadAllBytes(Folder["out.csv"]), output.ToArray());
        }
    }

    [Fact]
    public async Task Operators_and_checks_follow_the_curve()
    {
        var input = Table("csv", $"SELECT (u * u * 12)::INT AS x, (v * 9)::INT AS y, i FROM {Of(400)}");
        var curve = Words("--by=x,y --curve=hilbert");
        string[] Sorted(string name, string flags)
        {
            Run(["sort", input, "-o", Folder[name], .. curve, .. Words(flags)]);
            Assert.Equal(0, Run(["verify", Folder[name], "--against", input, .. curve, .. Words(flags)]));
            return File.ReadAllLines(Folder[name])[1..];
        }

        var all = Sorted("all.csv", "");
        var keys = all.GroupBy(row => row[..row.LastIndexOf(',')]).ToList();
        Assert.Equal(keys.SelectMany(key => key.OrderBy(row => int.Parse(row.Split(',')[2], CultureInfo.InvariantCulture))), all);
        Assert.Equal(keys.Select(key => key.First()), Sorted("unique.csv", "-u"));
        Assert.Equal(keys.Select(key => $"{key.First()},{key.Count()}"), Sorted("count.csv", "--count"));
        Assert.Equal(all[..50], Sorted("limit.csv", "--limit=50"));

        var job = new FileSortOptions { Inputs = [input], Format = new TableFormat(SortColumn.Parse("x,y")) { Curve = Curve.Hilbert } };
        Assert.Equal(all[199] + "\n", Encoding.UTF8.GetString((await FileSort.QuantilesAsync(job, [0.5]))[0].Record.Span));
        var report = await FileSort.SortAsync(job with { Output = Folder["kept"], Parts = 7, Partitioning = new() { KeepKeys = true } });
        Assert.All(report.Parts.Zip(report.Parts.Skip(1)), pair => Assert.NotEqual(pair.First.LastKey, pair.Second.FirstKey));

        Run(["sort", input, "--count", "--parts=3", "-o", Folder["counted"], .. curve]);
        Assert.Equal(0, Run("verify", Folder["counted"], "--against", input));
        Assert.Equal(0, Run(["sort", "-C", Folder["all.csv"], .. curve]));
        Assert.Equal(1, Run(["sort", "-C", input, .. curve]));
        Assert.Equal(1, Run("sort", "-C", Folder["all.csv"], "--by=x,y", "--curve=z"));
    }

    [Fact]
    public async Task The_manifest_alone_shows_parts_that_are_out_of_order()
    {
        var parts = Folder["parts"];
        await FileSort.SortAsync(Along(Curve.Z, Make(Sales), "city,amount") with { Output = parts, Parts = 4 });
        Assert.Empty((await FileCheck.VerifyAsync(new() { Path = parts })).Problems);

        var manifest = JsonNode.Parse(File.ReadAllText(Path.Join(parts, "_manifest.json")))!;
        manifest["parts"] = new JsonArray([.. manifest["parts"]!.AsArray().Reverse().Select(part => part!.DeepClone())]);
        File.WriteAllText(Path.Join(parts, "_manifest.json"), manifest.ToJsonString());

        Assert.Contains("disorder", (await FileCheck.VerifyAsync(new() { Path = parts })).Problems[0]);
    }

    [Theory, InlineData(""), InlineData("x,y\n"), InlineData("x,y\n1,2\n"), InlineData("x,y\n,\n,\n")]
    public void A_table_with_nothing_to_order_is_written_as_it_is(string table) =>
        Assert.Equal(table, Sort(Words("--format=csv --by=x,y --curve=hilbert"), table));

    [Theory]
    [InlineData("sort --by=x --curve=z", "2 to 8 columns, not 1")]
    [InlineData("sort --by=x,y,x,y,x,y,x,y,x --curve=z", "2 to 8 columns, not 9")]
    [InlineData("sort --by=x,y --curve=peano", "hilbert or z")]
    [InlineData("sort --curve=z", "a table needs --by")]
    [InlineData("sort --format=i32 --curve=z", "--curve does not go with")]
    [InlineData("sort --by=x,y --curve=z -m", "leave out -m")]
    [InlineData("sort --by=x,y --curve=z -cu", "verify --against")]
    [InlineData("verify --by=x,y --curve=z --limit=1", "--against")]
    [InlineData("sort --by=x,y --curve=z", "in.csv: line 3")]
    public void What_cannot_be_done_is_refused(string command, string words) => Assert.Contains(
        words, Assert.ThrowsAny<SortException>(() => Run([.. Words(command), Folder.Write("in.csv", "x,y\n1,2\n3,\"4\n")])).Message);

    private static string Of(int rows) => Uniform.Replace("?", $"{rows}");

    private FileSortOptions Along(Curve curve, string input, string by) =>
        Job(input, by) with { Format = new ParquetFormat(SortColumn.Parse(by)) { Curve = curve } };

    private string Table(string extension, string query)
    {
        var options = extension switch { "jsonl" => "json", "tsv" => "csv, DELIMITER '\t'", _ => extension };
        Query($"COPY ({query}) TO '{Folder["in." + extension]}' (FORMAT {options})");
        return Folder["in." + extension];
    }
}
