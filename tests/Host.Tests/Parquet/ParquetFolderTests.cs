using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.Parquet;

/// <summary>Folders whose names or logs hold a part of the table.</summary>
public sealed class ParquetFolderTests : ParquetTest
{
    [Fact]
    public async Task A_Delta_table_with_deleted_rows_is_refused() =>
        Assert.Contains("Delta Lake table", await RefusalAsync(Job(Stored("delta"), "id")));

    [Theory]
    [InlineData("_delta_log/0.json", "Delta Lake")]
    [InlineData("metadata/00001-a.metadata.json", "Iceberg")]
    [InlineData(".hoodie/hoodie.properties", "Hudi")]
    public async Task A_table_with_a_log_is_refused_however_its_files_are_reached(string log, string kind)
    {
        var file = Make("SELECT 1 AS k", "lake/table/data/day=1/a.parquet");
        Directory.CreateDirectory(Path.GetDirectoryName(Folder["lake/table/" + log])!);
        Folder.Write("lake/table/" + log, "{}");
        File.CreateSymbolicLink(Folder["link.parquet"], file);
        foreach (var input in new[] { "lake", "lake/table", "lake/table/data", "lake/table/data/day=1", "link.parquet" }.Select(
            name => Folder[name]).Append(file))
        {
            Assert.Contains($"{kind} table, whose log decides", await RefusalAsync(Job(input, "k")));
        }
    }

    [Theory]
    [InlineData("000001_0", "PAR1 and then cut short", true), InlineData("more/b.parquet.gz", "x", true), InlineData("b.orc", "x", true)]
    [InlineData("b.csv", "k\n2\n", true), InlineData("b.jsonl.zst", "x", true)]
    [InlineData("notes.txt", "x", false), InlineData("a.parquet.crc", "x", false), InlineData("_b.csv", "x", false)]
    public async Task A_file_that_is_left_out_is_named_if_it_may_hold_rows(string name, string content, bool warns)
    {
        Make("SELECT 1 AS k", "t/a.parquet");
        Directory.CreateDirectory(Folder["t/more"]);
        Folder.Write("t/" + name, content);

        var report = await FileSort.SortAsync(Job(Folder["t"], "k"));

        Assert.Equal(warns ? [true] : [], report.Warnings.Select(warning => warning.Contains($"{name}: left out")));
        Assert.Equal(["1"], Query($"FROM '{Output}'"));
    }

    [Theory, InlineData("t"), InlineData("t/a.parquet")]
    public async Task Parts_that_are_written_beside_their_inputs_get_a_warning(string input)
    {
        var file = Make("SELECT 1 AS k", "t/a.parquet");
        var job = Job(Folder[input], "k", "t") with { Parts = 1, Overwrite = true };
        Assert.Contains("finds its rows twice", Assert.Single((await FileSort.SortAsync(job)).Warnings));

        File.Delete(file);
        Assert.Empty((await FileSort.SortAsync(job with { Inputs = [Folder["t"]] })).Warnings);
    }

    [Fact]
    public async Task A_folder_that_is_only_called_metadata_is_no_table()
    {
        Make("SELECT 1 AS k", "data/metadata/a.parquet");
        Assert.Equal(["1"], Query($"FROM '{await SortAsync(Folder["data"], "k")}'"));
    }

    [Fact]
    public async Task Files_or_folders_of_several_partitions_keep_their_column_and_links_to_them_are_refused()
    {
        string[] partitions = [Stored("hive/year=2020"), Stored("hive/year=2021")];
        var links = partitions.Select((folder, i) => File.CreateSymbolicLink(Folder[$"{i}.parquet"], folder + "/data_0.parquet").FullName);
        Assert.Contains("'year' is stored only in the folder's name", await RefusalAsync(Job([.. links], "1")));
        foreach (var inputs in new[] { partitions, [.. partitions.Select(folder => folder + "/data_0.parquet")] })
        {
            Assert.Empty((await FileSort.SortAsync(Job(inputs, "1"))).Warnings);
            Assert.Equal(Query($"FROM '{Stored("hive/*/*.parquet")}' ORDER BY ALL"), Query($"FROM '{Output}' ORDER BY ALL"));
        }
    }

    [Fact]
    public async Task One_partition_warns_unless_the_output_lies_in_a_folder_of_its_name()
    {
        var input = Make("SELECT 1 AS k", "t/year=2020/a.parquet");
        Assert.Contains("column 'year'", Assert.Single(await SortEveryWayAsync(Job([input], "k"))));
        Assert.Contains("column 'year'", Shell(Folder, $"cd t/year=2020 && '{Executable}' sort a.parquet --by k > /dev/null").Error);

        Directory.CreateDirectory(Folder["sorted"]);
        Assert.Empty((await FileSort.SortAsync(Job(Folder["t/year=2020"], "k", "sorted/year=2020") with { Parts = 2 })).Warnings);
        Assert.Empty((await FileCheck.VerifyAsync(new() { Path = Folder["sorted/year=2020"], Against = [input] })).Problems);
        Assert.Empty((await FileSort.SortAsync(Job(input, "k", "t/year=2020/a.parquet"))).Warnings);
    }

    [Fact]
    public async Task Partitions_whose_files_hold_the_column_lose_nothing()
    {
        string[] inputs = [.. "12".Select(day => Make($"SELECT {day} AS \"the day\"", $"t/the%20day={day}/a.parquet"))];
        Assert.Empty(await SortEveryWayAsync(Job(inputs, "1")));
        Assert.Equal(["1", "2"], Query($"FROM '{await SortAsync(Folder["t"], "1")}'"));
    }
}
