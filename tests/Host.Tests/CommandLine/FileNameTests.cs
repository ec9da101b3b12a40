using HistoSort.Storage.Compression;
using HistoSort.Tests.Parquet;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>Outputs whose names would mislead, and inputs that are named more than once.</summary>
public sealed class FileNameTests : ParquetTest
{
    [Theory]
    [InlineData("in.csv --by k -o o.parquet", "says Parquet, but the output is CSV")]
    [InlineData("in.csv --by k -m -o o.PARQUET.gz", "says Parquet, but the output is CSV")]
    [InlineData("in.csv -o o.arrow", "says Arrow")]
    [InlineData("in.parquet --by k -o o.csv", "says CSV, but the output is Parquet")]
    [InlineData("in.csv -o o.csv.xz", "writes xz")]
    [InlineData("in.csv -o o.txz", "writes xz")]
    [InlineData("in.csv -o o.tbz2", "writes bzip2")]
    [InlineData("in.csv -o o.csv.deflate", "writes zlib")]
    [InlineData("in.csv -o o.tar.gz", "says tar")]
    [InlineData("in.csv -o o.sqlite", "says SQLite")]
    [InlineData("in.csv -o o.bz2 --parts 2", "writes bzip2")]
    [InlineData("in.csv -o o.zip", "writes zip")]
    [InlineData("in.csv -o o.gzip", ".gz, .bgz and .zst")]
    public void An_output_that_no_reader_of_its_name_could_open_is_refused(string command, string reason)
    {
        Folder.Write("in.csv", "k,v\n1,a\n");
        Make("SELECT 1 AS k");
        var args = InProcess.Words(command).Select(word => word.Contains('.') ? Folder[word] : word);

        Assert.Contains(reason, Assert.Throws<SortException>(() => InProcess.Run(["sort", .. args])).Message);
        Assert.Equal(2, Directory.GetFileSystemEntries(Folder.Path).Length);
    }

    [Fact]
    public void Generate_writes_no_plain_bytes_under_a_compressed_name() =>
        Assert.Contains("writes xz", Assert.Throws<SortException>(() => InProcess.Run("generate", "-n1", "-o", Folder["o.xz"])).Message);

    [Theory, InlineData("r.json.gz", "{"), InlineData("r.HTML.zst", "<")]
    public void A_report_under_a_compressed_name_is_compressed(string name, string start)
    {
        InProcess.Run("sort", Folder.Write("in", "a\n"), "-o", Folder["out"], "--report", Folder[name]);

        using var report = new StreamReader(Codecs.Of(name).Decompress(File.OpenRead(Folder[name])));
        Assert.StartsWith(start, report.ReadToEnd());
    }

    [Theory, InlineData("sort /dev/null -o"), InlineData("sort /dev/null --report"), InlineData("generate -n1 -o")]
    public void A_link_to_a_compressed_name_gets_a_warning(string command)
    {
        File.CreateSymbolicLink(Folder["latest.json"], "real.json.gz");

        var result = RunProgram(Executable, [.. InProcess.Words(command), "latest.json"], [], Folder.Path);

        Assert.Equal(0, result.ExitCode);
        Assert.Contains("real.json.gz, whose name says gzip", result.Error);
    }

    [Theory]
    [InlineData("generate -n1 --format csv -o g.parquet", "says Parquet, but it holds CSV")]
    [InlineData("generate -n1 --format i64 -o g.csv.gz", "says CSV, but it holds binary records")]
    [InlineData("sort /dev/null --report r.csv", "says CSV, but it holds JSON")]
    [InlineData("sort /dev/null --report r.json.xz", "says xz, but it is not compressed")]
    public void Any_other_file_whose_name_belies_it_gets_a_warning(string command, string warning)
    {
        var result = RunProgram(Executable, InProcess.Words(command), [], Folder.Path);

        Assert.Equal((0, 1), (result.ExitCode, Directory.GetFiles(Folder.Path).Length));
        Assert.Contains(warning, result.Error);
    }

    [Theory]
    [InlineData("in.csv", "k,v\n1,a\n", "o.jsonl", "says JSON, but the output is CSV")]
    [InlineData("in.csv", "k,v\n1,a\n", "o.tsv.gz", "says TSV, but the output is CSV")]
    [InlineData("in", "{\"k\":1}\n", "o.csv", "says CSV, but the output is JSON")]
    [InlineData("in.csv", "k\tv\n1\ta\n", "o.csv", null)]
    [InlineData("in", "k\n1\n", "o.tsv", null)]
    [InlineData("in.csv", "k,v\n1,a\n", "o.txt", null)]
    [InlineData("in.json", "{\"k\":1}\n", "o.ndjson", null)]
    public async Task Text_under_the_name_of_other_text_gets_a_warning(string input, string text, string output, string? warning)
    {
        var report = await FileSort.SortAsync(new FileSortOptions
        {
            Inputs = [Folder.Write(input, text)],
            Format = new TableFormat(SortColumn.Parse("k")),
            Output = Folder[output],
        });

        Assert.Equal(warning is null ? 0 : 1, report.Warnings.Count);
        Assert.All(report.Warnings, one => Assert.Contains(warning!, one));
    }

    [Theory, InlineData("d/s.parquet", null), InlineData("d/sub", 2), InlineData("d", 2), InlineData("link/s.parquet", null)]
    public async Task An_earlier_output_in_an_input_folder_is_refused(string output, int? parts)
    {
        Make("SELECT 5 - i AS id FROM range(5) t(i)", "d/a.parquet");
        Directory.CreateSymbolicLink(Folder["link"], "d");
        var job = Job(Folder["d"], "id", output) with { Parts = parts, Overwrite = true };
        await FileSort.SortAsync(job);

        var error = await Assert.ThrowsAsync<SortException>(() => FileSort.SortAsync(job));

        Assert.Contains("would be doubled", error.Message);
        Assert.Equal(10, Rows(Folder["d/**/*.parquet"]).Count);
    }

    [Fact]
    public async Task A_parts_folder_is_sorted_onto_itself_with_more_rows_and_a_file_may_name_its_inner_compression()
    {
        var job = Job(Make("SELECT i AS id FROM range(5) t(i)"), "id", "d") with { Parts = 2, Overwrite = true };
        await FileSort.SortAsync(job);
        await FileSort.SortAsync(job with { Inputs = [Folder["d"], .. job.Inputs] });
        await FileSort.SortAsync(Job(Folder["d"], "id", "all.parquet.gzip"));

        Assert.Equal(10, (await FileSort.SortAsync(Job(Folder["all.parquet.gzip"], "id"))).Records);
    }

    [Fact]
    public async Task A_table_that_is_named_twice_gets_a_warning_and_lines_are_just_read_twice()
    {
        var table = Make("SELECT 1 AS id", "d/a.parquet");
        var lines = Folder.Write("lines", "a\n");

        var rows = await FileSort.SortAsync(Job(table, "id") with { Inputs = [Folder["d"], table] });
        var twice = await FileSort.SortAsync(new() { Inputs = [lines, lines], Format = new LineFormat(), Output = Folder["out"] });

        Assert.Contains("in the output twice", Assert.Single(rows.Warnings));
        Assert.Equal((2, 0), (twice.Records, twice.Warnings.Count));
    }

    [Fact]
    public void A_pipe_that_a_merge_names_twice_is_read_once()
    {
        var lines = string.Concat(Enumerable.Range(0, 100_000).Select(i => $"{i:D8}\n"));

        Assert.True(lines == Pipe(lines, "sort", "-m", "-", "-").Succeeded().Output);
    }

    [SkippableFact]
    public void A_file_that_is_standard_input_is_not_replaced_once_it_has_changed()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "It needs bash and /proc.");

        // The job opens the pipe after it has read standard input.
        Shell(Folder, "echo b > log; mkfifo pipe; histosort sort - pipe -o log < log & echo a 3> pipe >> log; wait $!").Refused("changed");

        Assert.Equal("b\na\n", File.ReadAllText(Folder["log"]));
    }
}
