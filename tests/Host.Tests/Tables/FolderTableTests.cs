using System.Text;
using HistoSort.Parquet;
using HistoSort.Tests.CommandLine;
using HistoSort.Tests.Parquet;

namespace HistoSort.Tests.Tables;

/// <summary>Folders as tables, with Hive partitions and without. DuckDB writes the inputs and reads the outputs.</summary>
public sealed class FolderTableTests : ParquetTest
{
    private const string Table = """
        SELECT (hash(i) % 500)::BIGINT AS k, 'row "' || i || '",' || chr(10) || repeat('x', i % 90) AS note,
            [9, 10, NULL][1 + i % 3]::BIGINT AS n, ['a b/c', 'ü=50%, "x"'][1 + (hash(i, 1) % 2)::INT] AS place, DATE '2020-02-29' AS day
        FROM range(3000) t(i)
        """;

    public static TheoryData<string> Formats => ["parquet", "csv", "json"];

    [Theory, MemberData(nameof(Formats))]
    public async Task In_one_file_the_partitions_become_columns_that_keys_may_name(string format)
    {
        var job = HiveJob(format, "n:desc,place,k", "out." + format);

        await SortAlikeEveryWayAsync(job);

        AssertSameRows(Read(format, job.Output!));
        Assert.Equal(
            Query($"SELECT n, place, k FROM ({Table}) ORDER BY n DESC NULLS LAST, place, k"),
            Query($"SELECT n, place, k FROM {Read(format, job.Output!)}"));
        Assert.Empty((await FileCheck.VerifyAsync(new() { Path = job.Output!, Format = job.Format, Against = job.Inputs })).Problems);

        var files = Directory.GetFiles(Folder["hive"], "*", SearchOption.AllDirectories).Order(StringComparer.Ordinal);
        Assert.Equal(0, InProcess.Run(["sort", .. files, "--by", "n:desc,place,k", "-o", Folder["glob." + format]]));
        Assert.Equal(File.ReadAllBytes(job.Output!), File.ReadAllBytes(Folder["glob." + format]));
    }

    [Theory, MemberData(nameof(Formats))]
    public async Task In_a_folder_the_layout_is_kept_and_each_partition_is_sorted(string format)
    {
        var job = HiveJob(format, "n,k:desc", "out") with { Parts = 2 };

        await SortAlikeEveryWayAsync(job);

        AssertSameRows(Read(format, Folder[$"out/**/part-*.{format}"]));
        Assert.Equal(Below("hive", Directory.GetDirectories), Below("out", Directory.GetDirectories));
        foreach (var partition in Directory.GetDirectories(Folder["out"], "day=*", SearchOption.AllDirectories))
        {
            var keys = Query($"SELECT k FROM {Read(format, partition + "/*")}").ConvertAll(int.Parse);
            Assert.Equal(keys.OrderDescending(), keys);
            Assert.Equal(2, Directory.GetFiles(partition).Length);
        }

        Assert.Equal(0, InProcess.Run("verify", Folder["out"], "--against", Folder["hive"]));
        Assert.Equal(0, InProcess.Run("verify", Folder["out"], "--by", "n,k:desc"));
    }

    [Theory, InlineData("out", true), InlineData("out.d/", true), InlineData("out.csv", false)]
    public void An_output_is_a_folder_if_it_ends_in_a_slash_or_has_no_extension(string output, bool isFolder)
    {
        Write(("t/a=1/x.csv", "k\n2\n1\n"), ("t/a=2/x.csv", "k\n"));

        InProcess.Run("sort", Folder["t"], "--by", "k", "-o", Folder[output]);

        Assert.Equal(
            isFolder ? "k\n1\n2\n" : "k,a\n1,1\n2,1\n", File.ReadAllText(Folder[output + (isFolder ? "/a=1/part-00000.csv" : "")]));
        Assert.Equal(isFolder, File.Exists(Folder[output + "/a=2/part-00000.csv"]));
    }

    [Theory]
    [InlineData("x.csv", "k,v\r\n2\r\n\r\n1,x", "k", "k,v,a\r\n1,x,007\r\n2,,007\r\n\r\n")]
    [InlineData("x.tsv", "k\n2\n1\n", "k", "k\ta\n1\t007\n2\t007\n")]
    [InlineData("x.csv", "k;A\n2;7\n1;7\n", "a,k", "k;A\n1;7\n2;7\n")]
    [InlineData("x.csv", "2,x\n1,y\n", "3,1 --no-header", "1,y,007\n2,x,007\n")]
    [InlineData("x.csv", "k,v\n1,x\n1,y\n", "k --count", "k,v,a,count\n1,x,007,2\n")]
    [InlineData("x.jsonl", "{\"k\":2, \"a\":7} \n\n{ }\n", "k", "{\"k\":2, \"a\":7} \n\n{ \"a\":\"007\"}\n")]
    public void A_column_is_added_in_the_file_s_own_dialect_unless_it_is_there(string name, string text, string by, string sorted)
    {
        foreach (var encoding in (Encoding[])[new UTF8Encoding(false), Encoding.Unicode])
        {
            Directory.CreateDirectory(Folder["t/a=007"]);
            File.WriteAllText(Folder["t/a=007/" + name], text, encoding);

            InProcess.Run(["sort", Folder["t"], "-o", Folder[name], "--by", .. InProcess.Words(by)]);

            Assert.Equal(sorted, File.ReadAllText(Folder[name]));
        }
    }

    [Fact]
    public async Task Compressed_files_get_their_columns_and_a_broken_row_is_named_by_its_own_line()
    {
        Write(("t/a=1/x.jsonl", "{\"k\":2}\n"), ("t/a=2/x.jsonl", "{\"k\":1}\n{\"k\":\n"));
        var job = new FileSortOptions
        {
            Inputs = [Folder["t"]],
            Format = new TableFormat(SortColumn.Parse("k")),
            Output = Folder["o.json"],
        };
        Assert.Contains("a=2/x.jsonl: line 2:", await RefusalAsync(job));

        using (var zstd = new ZstdSharp.Compressor())
        {
            Folder.Write("t/a=2/x.jsonl", zstd.Wrap("{\"k\":1}\n"u8).ToArray());
        }

        await FileSort.SortAsync(job);
        Assert.Equal("{\"k\":1,\"a\":2}\n{\"k\":2,\"a\":1}\n", File.ReadAllText(job.Output!));
    }

    [Fact]
    public async Task A_folder_is_one_table_and_a_file_that_is_left_out_is_named()
    {
        Write(("t/b.csv", "k\n1\n"), ("t/more/a.CSV", "k\n0\n"), ("t/e.csv", ""), ("t/_SUCCESS", "x"), ("t/README.txt", "x"));
        var job = new FileSortOptions { Inputs = [Folder["t"]], Format = new TableFormat(SortColumn.Parse("k")), Output = Folder["o.csv"] };
        Assert.Empty((await FileSort.SortAsync(job)).Warnings);
        Assert.Equal("k\n0\n1\n", File.ReadAllText(job.Output!));

        Write(("t/schema.json", "{}"));
        Assert.Contains("both CSV and JSON", await RefusalAsync(job with { Output = Folder["none.csv"] }));
        var report = await FileSort.SortAsync(job with { Format = new CsvFormat(SortColumn.Parse("k")) });
        Assert.Contains("schema.json: left out", Assert.Single(report.Warnings));
    }

    [Fact]
    public async Task A_folder_of_parts_is_held_to_its_manifest()
    {
        Write(("in.csv", "k\n4\n3\n2\n1\n"));
        var job = new FileSortOptions { Inputs = [Folder["p"]], Format = new TableFormat(SortColumn.Parse("k")), Output = Folder["o.csv"] };
        await FileSort.SortAsync(job with { Inputs = [Folder["in.csv"]], Output = Folder["p"], Parts = 2 });
        Assert.Empty((await FileSort.SortAsync(job)).Warnings);

        Write(("p/part-00001.csv", "k\n3\n"));
        Assert.Contains("part-00001.csv: changed", Assert.Single((await FileSort.SortAsync(job)).Warnings));
        File.Delete(Folder["p/part-00001.csv"]);
        Assert.Contains("part-00001.csv: missing", Assert.Single((await FileSort.SortAsync(job)).Warnings));
        Write(("p/_manifest.json", """{"entries":[]}"""));
        Assert.Empty((await FileSort.SortAsync(job)).Warnings);
    }

    [Theory]
    [InlineData("t/x.csv", "k", "o.csv", "no folder named a=")]
    [InlineData("t/a=2/x.csv", "a", "o/", "has only one value of 'a'")]
    [InlineData("t/a=2/x.csv", "k --overwrite", "t", "would be doubled")]
    [InlineData("t/a=2/x.csv", "k --limit 1", "o/", "give -o a file")]
    public void What_would_lose_or_double_something_is_refused(string second, string by, string output, string reason)
    {
        Write(("t/a=1/x.csv", "k,v\n1,x\n"), (second, "k,v\n2,x\n"));
        var before = Below("", Directory.GetFileSystemEntries);

        var error = Assert.Throws<SortException>(
            () => InProcess.Run(["sort", Folder["t"], "-o", Folder[output], "--by", .. InProcess.Words(by)]));

        Assert.Contains(reason, error.Message);
        Assert.Equal(before, Below("", Directory.GetFileSystemEntries));
    }

    [Fact]
    public async Task Verify_holds_each_partition_to_its_own_inputs_and_a_new_sort_removes_those_that_are_gone()
    {
        Write(("t/a=1/x.csv", "k\n1\n1\n"), ("t/a=2/x.csv", "k\n2\n1\n"), ("u/a=1/x.csv", "k\n1\n2\n"), ("u/a=2/x.csv", "k\n1\n"));
        async Task<IReadOnlyList<string>> ProblemsAsync(params string[] inputs) =>
            (await FileCheck.VerifyAsync(new() { Path = Folder["o"], Against = [.. inputs.Select(input => Folder[input])] })).Problems;
        InProcess.Run("sort", Folder["t"], "--by", "k", "-u", "-o", Folder["o"]);

        Assert.Empty(await ProblemsAsync("t"));
        Assert.Equal(2, (await ProblemsAsync("u")).Count);
        Write(("v/a=3/x.csv", "k\n5\n"));
        Assert.Contains("a=3: it has 0 records", Assert.Single(await ProblemsAsync("t", "v")));

        InProcess.Run("sort", Folder["o"], "--by", "k:desc", "--overwrite", "-o", Folder["o"]);
        Assert.Equal("k\n2\n1\n", File.ReadAllText(Folder["o/a=2/part-00000.csv"]));
        InProcess.Run("sort", Folder["v"], "--by", "k", "--overwrite", "-o", Folder["o"]);
        Assert.Equal(["_manifest.json", "a=3", "a=3/part-00000.csv"], Below("o", Directory.GetFileSystemEntries));

        Write(("o/a=4/part-00000.csv", "k\n"));
        Assert.Contains("does not list", Assert.Single(await ProblemsAsync()));
    }

    [Fact]
    public async Task Parquet_columns_get_the_types_that_their_values_spell_and_Spark_s_schema_lists_them()
    {
        const string Spark = "org.apache.spark.sql.parquet.row.metadata";
        Make("SELECT 1 AS k", "t/at=2020-01-02 03%3A04%3A05/_id=-7/m=01/a.parquet", $$"""KV_METADATA {'{{Spark}}': '{"fields":[]}'}""");

        await SortAsync(Folder["t"], "at");

        Assert.Equal(["2020-01-02 03:04:05|TIMESTAMP|-7|01"], Query($"SELECT \"at\"::VARCHAR, typeof(\"at\"), _id + 0, m FROM '{Output}'"));
        Assert.Contains("{\"name\":\"_id\",\"type\":\"long\"", KeyValue(Output, Spark));
    }

    private static string Read(string format, string path) => $"read_{format}('{path}')";

    private FileSortOptions HiveJob(string format, string by, string output)
    {
        // DuckDB partitions JSON only as the one unquoted column of a CSV file.
        var (rows, options) = format == "json"
            ? ($"SELECT to_json({{k: k, note: note}}), n, place, day FROM ({Table})", "csv, HEADER false, QUOTE '', FILE_EXTENSION 'json'")
            : (Table, format);
        Query($"COPY ({rows}) TO '{Folder["hive"]}' (FORMAT {options}, PARTITION_BY (n, place, day))");
        return new FileSortOptions
        {
            Inputs = [Folder["hive"]],
            Format = format == "parquet" ? new ParquetFormat(SortColumn.Parse(by)) : new TableFormat(SortColumn.Parse(by)),
            Output = Folder[output],
        };
    }

    private void AssertSameRows(string output)
    {
        List<string> Rows(string table) => Query($"SELECT k, note, n, place, day, typeof(n), typeof(day) FROM {table} ORDER BY note");
        Assert.Equal(Rows($"({Table})"), Rows(output));
    }

    private async Task SortAlikeEveryWayAsync(FileSortOptions job)
    {
        static IEnumerable<byte[]> Files(string path) => (File.Exists(path) ? [path]
            : Directory.GetFiles(path, "*", SearchOption.AllDirectories)).Order(StringComparer.Ordinal).Select(File.ReadAllBytes);
        Assert.Empty((await FileSort.SortAsync(job)).Warnings);
        var cluster = (await TestCluster.Shared).Options;
        foreach (var way in new[]
        {
            job with { SplitSize = 1000, Parallelism = 3, MemoryLimit = 1, TempDirectories = [Folder.Path] },
            job with { SplitSize = 9000, Cluster = cluster },
            job with { Cluster = cluster with { SharedFiles = true } },
        })
        {
            var again = Folder["again" + Path.GetExtension(job.Output)];
            var report = await FileSort.SortAsync(way with { Output = again, Overwrite = true });
            Assert.Equal((0, way.MemoryLimit is not null), (report.Warnings.Count, report.SpilledBytes > 0));
            Assert.Equal(Files(job.Output!), Files(again));
        }
    }

    private List<string> Below(string folder, Func<string, string, SearchOption, string[]> list) =>
        [.. list(Folder[folder], "*", SearchOption.AllDirectories).Select(path => Path.GetRelativePath(Folder[folder], path))
            .Order(StringComparer.Ordinal)];

    private void Write(params (string Path, string Text)[] files)
    {
        foreach (var (path, text) in files)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Folder[path])!);
            Folder.Write(path, text);
        }
    }
}
