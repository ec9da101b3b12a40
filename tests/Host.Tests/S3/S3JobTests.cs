using System.Text;
using HistoSort.Parquet;
using HistoSort.S3;

namespace HistoSort.Tests.S3;

/// <summary>What must hold on any server.</summary>
public sealed class S3JobTests : S3Test
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(180_000)]
    public async Task An_object_is_sorted_in_place(int count)
    {
        var lines = Lines(1, count);
        await PutAsync("data.txt", Bytes(lines));

        var report = await FileSort.SortAsync(Job("data.txt", "data.txt") with { Parallelism = 3, MemoryLimit = 16 << 20 });

        AssertSame(Sorted(lines), await GetAsync("data.txt"));
        Assert.True(count <= 1 || report.SpilledBytes > 0);
        Assert.Equal(0, await OpenUploadsAsync());
    }

    [Fact]
    public async Task A_prefix_stands_for_its_objects_whatever_their_keys()
    {
        string[] keys = ["a b.txt", "a+b.txt", "100%.txt", "%41.txt", "deep/er/größe 雪 🙂", "q?x=1&y#z", "a//b", "<'\">;=@:,~!*()[]"];
        await Task.WhenAll(keys.Select(key => PutAsync($"in +%é/{key}", Bytes([key + '\n']))));
        await Task.WhenAll(((string[])["in +%é/_SUCCESS", "in +%é/.hidden/x", "in +%é-too"]).Select(key => PutAsync(key, Bytes(["no\n"]))));
        await PutAsync("in +%é/folder/", []);

        await FileSort.SortAsync(Job("in +%é/", "out +%20é"));

        AssertSame(Sorted(keys.Select(key => key + '\n')), await GetAsync("out +%20é"));
    }

    [Theory]
    [InlineData("txt", "txt", null)]
    [InlineData("txt.gz", "txt.zst", null)]
    [InlineData("txt.zst", "txt.gz", null)]
    [InlineData("csv", "csv", "city,id")]
    [InlineData("jsonl", "jsonl.gz", "id")]
    [InlineData("parquet", "parquet", "city,id")]
    public async Task Every_format_gives_the_bytes_that_it_gives_on_disk(string from, string to, string? by)
    {
        var local = Temp[$"in.{from}"];
        HistoSortProcess.Run("generate", "--records", from == "parquet" ? "80000" : "5000", "-o", local).Succeeded();
        var remote = await PutAsync($"in/a.{from}", File.ReadAllBytes(local));
        var columns = by?.Split(',').Select(name => new SortColumn(name)).ToArray() ?? [];
        FileFormat format = from switch
        {
            "csv" => new CsvFormat(columns),
            "jsonl" => new JsonLinesFormat(columns),
            "parquet" => new ParquetFormat(columns),
            _ => new LineFormat(),
        };
        var job = new FileSortOptions { Inputs = [local], Format = format, SplitSize = 100_000, Parallelism = 2 };

        await FileSort.SortAsync(job with { Output = Temp[$"out.{to}"] });
        await FileSort.SortAsync(job with { Output = Temp["parts"], Parts = 3 });
        await FileSort.SortAsync(job with { Inputs = [remote], Output = Url($"out.{to}") });
        await FileSort.SortAsync(job with { Inputs = [Url("in/")], Output = Url("parts/"), Parts = 3 });

        AssertSame(File.ReadAllBytes(Temp[$"out.{to}"]), await GetAsync($"out.{to}"));
        var files = Directory.GetFiles(Temp["parts"]).Order(StringComparer.Ordinal).ToList();
        Assert.Equal(files.Select(file => "parts/" + Path.GetFileName(file)), await KeysAsync("parts/"));
        AssertSame([.. files.SelectMany(File.ReadAllBytes)], await GetAsync(await KeysAsync("parts/")));
        Assert.Empty((await FileCheck.VerifyAsync(new FileCheckOptions { Path = Url("parts"), Against = [remote] })).Problems);
    }

    [Fact]
    public async Task New_parts_replace_old_ones_only_when_told_to_and_leave_other_objects()
    {
        var lines = Lines(2, 100);
        await PutAsync("in", Bytes(lines));
        await FileSort.SortAsync(Job("in", "out") with { Parts = 5 });
        await PutAsync("out/_notes", [1]);

        var refusal = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(Job("in", "out/") with { Parts = 2 }));
        await FileSort.SortAsync(Job("out/", "out/") with { Parts = 2, Overwrite = true });

        Assert.Contains("--overwrite", refusal.Message);
        Assert.Equal(["out/_manifest.json", "out/_notes", "out/part-00000.txt", "out/part-00001.txt"], await KeysAsync("out/"));
        AssertSame(Sorted(lines), await GetAsync(await KeysAsync("out/part-")));
    }

    [Fact]
    public async Task Verify_finds_a_changed_a_missing_and_a_stray_part()
    {
        await PutAsync("in", Bytes(Lines(3, 90)));
        await FileSort.SortAsync(Job("in", "out/") with { Parts = 3 });
        await PutAsync("out/part-00000.txt", Sorted(Lines(4, 30)));
        await Client.DeleteObjectAsync(Bucket, "out/part-00001.txt");
        await PutAsync("out/part-00007.txt", [1]);

        Assert.Collection(
            (await FileCheck.VerifyAsync(new FileCheckOptions { Path = Url("out/") })).Problems,
            problem => Assert.Contains("part-00000.txt: its checksum", problem),
            problem => Assert.Contains("part-00001.txt: the part is missing", problem),
            problem => Assert.Contains("part-00007.txt: the manifest does not list", problem));
    }

    [Fact]
    public async Task The_commands_take_objects_wherever_they_take_paths()
    {
        await PutAsync("a", Bytes(["1\n", "4\n"]));
        await PutAsync("b", Bytes(["2\n", "3\n"]));

        var result = HistoSortProcess.Shell(Temp, $"""
            set -e
            histosort sort -m {Url("a")} {Url("b")} -o {Url("c")} --report {Url("report.json")}
            histosort sort -c {Url("c")}
            histosort quantiles --at 1 {Url("c")}
            histosort generate --records 500 -o {Url("table/t.parquet")}
            histosort sort {Url("table/")} --by id --parts 2 -o {Url("sorted/")}
            histosort verify {Url("sorted/")} --against {Url("table/")}
            """).Succeeded();

        Assert.Matches(@"\A[^\n]*4\n[^\n]*500", result.Output);
        Assert.Equal("1\n2\n3\n4\n", Encoding.UTF8.GetString(await GetAsync("c")));
        Assert.Contains("\"records\": 4", Encoding.UTF8.GetString(await GetAsync("report.json")));
    }

    [Theory]
    [InlineData("s3://{0}/gone", "s3://{0}/out", "gone: there is no such key")]
    [InlineData("s3://{0}/gone/", "s3://{0}/out", "no object under this prefix")]
    [InlineData("s3://no-such-bucket/in", "s3://{0}/out", "there is no such bucket")]
    [InlineData("s3://{0}/in/a", "s3://no-such-bucket/out", "there is no such bucket")]
    [InlineData("s3://{0}/in/a", "s3://{0}/out/", "add --parts")]
    [InlineData("s3://{0}/in/", "s3://{0}/in/b", "would be doubled")]
    [InlineData("s3://{0}/x/../in/a", "s3://{0}/out", "may not have . or ..")]
    [InlineData("s3://{0}/in/*.txt", "s3://{0}/out", "patterns are not expanded")]
    [InlineData("s3a://{0}/in/a", "s3://{0}/out", "starts with s3://")]
    [InlineData("s3:///in", "s3://{0}/out", "not the name of a bucket")]
    public async Task A_wrong_name_gets_a_clear_error_and_leaves_no_upload(string input, string output, string words)
    {
        await PutAsync("in/a", Bytes(["a\n"]));
        await PutAsync("in/b", Bytes(["b\n"]));
        var job = Job("", "") with { Inputs = [input.Replace("{0}", Bucket)], Output = output.Replace("{0}", Bucket) };

        Assert.Contains(words, (await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job))).Message);
        Assert.Equal(0, await OpenUploadsAsync());
        Assert.Equal(["in/a", "in/b"], await KeysAsync(""));
    }

    [Theory]
    [InlineData("s3a://lake/x/", "write s3://lake/x/"), InlineData("S3://lake/x", "write s3://lake/x")]
    [InlineData("s3:/lake/x", "write s3://lake/x"), InlineData("gs://lake/x/", "gs:// is not supported")]
    public void The_address_of_another_store_makes_no_local_folder(string output, string words)
    {
        var result = HistoSortProcess.Shell(Temp, $"mkdir empty; cd empty; echo a | histosort sort --parts 2 -o {output}; echo $?; ls");

        Assert.Contains(words, result.Error);
        Assert.Equal("2\n", result.Output);
    }

    [Fact]
    public async Task The_markers_of_folders_are_no_part_of_a_table()
    {
        await PutAsync("t/a=1/x.csv", Bytes(["k\n1\n"]));
        await Task.WhenAll(PutAsync("t/a=1_$folder$", []), PutAsync("t/a=2/", []));

        var report = await FileSort.SortAsync(Job("t/", "out.csv") with { Format = new TableFormat([new SortColumn("k")]) });

        Assert.Empty(report.Warnings);
        Assert.Equal("k,a\n1,1\n", Encoding.UTF8.GetString(await GetAsync("out.csv")));
    }

    [Fact]
    public async Task A_table_with_a_log_is_refused_as_it_is_on_disk()
    {
        await PutAsync("lake/table/data/a.parquet", Table(10));
        await PutAsync("lake/table/_delta_log/0.json", [1]);
        var job = Job("lake/table/data/", "out.parquet") with { Format = new ParquetFormat([new SortColumn("id")]) };

        Assert.Contains("Delta Lake", (await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job))).Message);
    }

    [Fact]
    public async Task A_bucket_has_one_client_of_the_user_at_a_time()
    {
        await PutAsync("in", Bytes(["b\n", "a\n"]));
        using (S3Storage.Use(Bucket, Client))
        {
            Assert.Throws<InvalidOperationException>(() => S3Storage.Use(Bucket, Client));
            await FileSort.SortAsync(Job("in", "out"));
        }

        S3Storage.Use(Bucket, Client).Dispose();
        AssertSame(Bytes(["a\n", "b\n"]), await GetAsync("out"));
    }

    [Fact]
    public async Task Nodes_read_and_write_the_store_inside_their_roots()
    {
        await using var cluster = new TestCluster();
        await cluster.AddSeedAsync();
        await Task.WhenAll(Enumerable.Range(0, 2).Select(_ => cluster.AddNodeAsync(moreRoots: [Url("in"), Url("out/")])));
        var options = cluster.Options with { MinNodes = 2 };

        // The long record leaves some pieces too small for a part of an upload.
        string[] lines = [.. Lines(5, 12_000, width: 1000), "4" + new string('x', 11 << 20) + '\n'];
        await PutAsync("in/a.txt", Bytes(lines));
        await PutAsync("inside", Bytes(["a\n"]));
        await FileSort.SortAsync(Job("in/a.txt", "out/one") with { Cluster = options });
        AssertSame(Sorted(lines), await GetAsync("out/one"));

        await PutAsync("in/t.parquet", Table(3000));
        await PutAsync("in/b.txt", Bytes(Lines(6, 3000)));
        await FileSort.SortAsync(Job("in/b.txt", "in/b.txt.gz"));
        await PutAsync("in/c.csv", Bytes(["id\n", "2\n", "1\n"]));
        await PutAsync("in/empty", []);
        (string, FileFormat)[] inputs =
        [
            ("t.parquet", new ParquetFormat([new SortColumn("id")])), ("b.txt.gz", new LineFormat()),
            ("c.csv", new CsvFormat([new SortColumn("id")])), ("empty", new LineFormat()),
        ];
        foreach (var ((name, format), parts) in inputs.SelectMany(_ => new int?[] { null, 4 }, (input, parts) => (input, parts)))
        {
            var job = Job($"in/{name}", $"local/{parts}{name}") with { Format = format, Parts = parts };
            await FileSort.SortAsync(job);
            await FileSort.SortAsync(job with { Output = Url($"out/{parts}{name}"), Cluster = options });
            AssertSame(await GetAsync(await KeysAsync($"local/{parts}{name}")), await GetAsync(await KeysAsync($"out/{parts}{name}")));
        }

        foreach (var job in new[] { Job("inside", "out/x"), Job("in/b.txt", "outside"), Job("in/b.txt", "x/") with { Parts = 2 } })
        {
            var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job with { Cluster = options }));
            Assert.Contains("outside this node's data root", error.Message);
        }

        Assert.Equal(0, await OpenUploadsAsync());
    }
}
