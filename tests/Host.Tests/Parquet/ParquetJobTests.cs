using Akka.Actor;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetJobTests : ParquetTest
{
    [Fact]
    public async Task One_split_tiny_splits_and_spilling_give_the_same_file()
    {
        var input = Make($"SELECT *, repeat(md5(id::VARCHAR), 40) AS padding FROM ({Sales})");
        var output = await SortAsync(input, ByCity);
        Assert.Equal(Sorted(input, OrderByCity), Rows(output));

        var tiny = await FileSort.SortAsync(Job(input, ByCity, "tiny.parquet") with { SplitSize = 100, Parallelism = 3 });
        Assert.True(tiny.Splits > 1);
        Assert.Equal(File.ReadAllBytes(output), File.ReadAllBytes(Folder["tiny.parquet"]));

        var spilled = await FileSort.SortAsync(
            Job(input, ByCity, "spilled.parquet") with { MemoryLimit = 1 << 20, TempDirectories = [Folder.Path] });
        Assert.True(spilled.SpilledBytes > 0);
        Assert.Equal(File.ReadAllBytes(output), File.ReadAllBytes(Folder["spilled.parquet"]));
    }

    [Fact]
    public async Task All_processors_sort_a_file_of_one_row_group()
    {
        var input = Make(Sales, options: "ROW_GROUP_SIZE 100000");

        var report = await FileSort.SortAsync(Job(input, ByCity) with { SplitSize = 4096, Parallelism = 2 });

        Assert.Equal(["1"], Query($"SELECT num_row_groups FROM parquet_file_metadata('{input}')"));
        Assert.InRange(report.Splits, 20, 3000);
        Assert.Equal(Sorted(input, OrderByCity), Rows(Output));
    }

    [Fact]
    public async Task The_rows_of_a_shared_row_group_are_read_again_when_their_processors_die()
    {
        var input = Make(Sales, options: "ROW_GROUP_SIZE 100000");
        using var system = ActorSystem.Create("parquet", "akka.loglevel = OFF");
        var job = Job(input, ByCity) with { SplitSize = 64 << 10, Parallelism = 2 };

        // The driver reports the merge before it hands out a piece, so the processors die with all their runs still needed.
        var report = await system.SortFilesAsync(job, new Once(SortPhase.Merge, () => Sorter.For(system).Processors.Tell(Kill.Instance)));

        Assert.InRange(report.RecoveredSplits, 3, 3000);
        Assert.Equal(Sorted(input, OrderByCity), Rows(Output));
    }

    [Fact]
    public async Task A_checkpoint_has_the_same_splits_on_any_number_of_cores()
    {
        var input = Make("SELECT i AS id, hash(i) AS key FROM range(8700) t(i)", options: "ROW_GROUP_SIZE 6144");
        var job = Job(input, "key") with { SplitSize = 4096, Checkpoint = Folder["saved"] };
        using var stop = new CancellationTokenSource();
        var stopping = new Once(SortPhase.Commit, stop.Cancel);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            FileSort.SortAsync(job with { MostProcessors = 2 }, stopping, stop.Token));

        var report = await FileSort.SortAsync(job with { MostProcessors = 8 });

        Assert.Equal((2, 2), (report.Splits, report.ResumedSplits));
        Assert.Equal(Sorted(input, "key"), Rows(Output));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_cluster_gives_the_same_file_and_the_same_parts(bool sharedFiles)
    {
        var cluster = (await TestCluster.Shared).Options with { SharedFiles = sharedFiles };
        var input = Make(Sales);
        foreach (var (name, parts, file) in new (string, int?, string)[] { ("one.parquet", null, ""), ("parts", 3, "/part-00001.parquet") })
        {
            await FileSort.SortAsync(Job(input, ByCity, "local-" + name) with { Parts = parts });
            var report = await FileSort.SortAsync(Job(input, ByCity, name) with { Parts = parts, Cluster = cluster });
            Assert.True(report.Nodes > 1);
            Assert.Equal(File.ReadAllBytes(Folder["local-" + name + file]), File.ReadAllBytes(Folder[name + file]));
        }
    }

    [Fact]
    public async Task Parts_are_even_files_that_follow_one_another()
    {
        var input = Make(Sales);
        await FileSort.SortAsync(Job(input, ByCity, "parts") with { Parts = 4 });
        var parts = Folder["parts/part-*.parquet"];
        Assert.Equal(Sorted(input, OrderByCity), Rows(parts));
        Assert.Equal(["750", "750", "750", "750"], Query($"SELECT num_rows FROM parquet_file_metadata('{parts}')"));
    }

    [Theory]
    [InlineData(0, "0 0 0")]
    [InlineData(2, "0 1 1")]
    public async Task A_part_without_rows_is_still_a_file_with_the_schema(int rows, string expected)
    {
        var input = Make($"{Sales} LIMIT {rows}");
        await FileSort.SortAsync(Job(input, "id", "parts") with { Parts = 3 });
        Assert.Equal(expected.Split(' '), Query($"SELECT num_rows FROM parquet_file_metadata('{Folder["parts/part-*"]}') ORDER BY 1"));
        Assert.All(
            Directory.GetFiles(Folder["parts"], "part-*"), part => Assert.Equal(Query($"DESCRIBE '{input}'"), Query($"DESCRIBE '{part}'")));
    }

    [Fact]
    public async Task Unique_keeps_the_first_row_of_each_key()
    {
        var input = Make(Sales);
        await FileSort.SortAsync(Job(input, ByCity) with { Unique = true });
        Assert.Equal(Sorted(input, OrderByCity, "id = min(id) OVER (PARTITION BY city, amount)"), Rows(Folder["out.parquet"]));
    }

    [Fact]
    public async Task Sorted_files_can_be_merged()
    {
        string[] inputs =
            [.. "01".Select(half => Make($"FROM ({Sales}) WHERE id % 2 = {half} ORDER BY {OrderByCity}", $"in{half}.parquet"))];
        await FileSort.SortAsync(Job("", ByCity) with { Inputs = inputs, Merge = true });
        Assert.Equal(Sorted(Folder["in*.parquet"], OrderByCity), Rows(Folder["out.parquet"]));
    }

    [Fact]
    public async Task A_merge_of_an_unsorted_file_is_refused_since_the_output_would_claim_an_order()
    {
        string[] inputs = [Make("SELECT unnest([1, 4]) AS k"), Make("SELECT unnest([2, 3, 0]) AS k", "unsorted.parquet")];
        Assert.Contains("unsorted.parquet: row 3 is out of order", await RefusalAsync(Job(inputs, "k") with { Merge = true }));
    }

    [Fact]
    public async Task A_folder_stands_for_its_Parquet_files_in_the_order_of_their_names()
    {
        foreach (var name in new[] { "c.parquet", "b/deep.parquet", "a", "_old.parquet", ".hidden.parquet", "_temporary/x.parquet" })
        {
            Make($"SELECT 1 AS k, '{name}' AS name", $"table/{name}", "COMPRESSION gzip");
        }

        Make("SELECT 1 AS k, '' AS name LIMIT 0", "table/0.parquet");
        Directory.CreateSymbolicLink(Folder["table/latest"], "b");
        Directory.CreateSymbolicLink(Folder["table/b/up"], "..");
        Folder.Write("table/notes.txt", "PAR1 is only how this text starts");
        var output = await SortAsync(Folder["table"], "k");
        Assert.Equal(["a", "b/deep.parquet", "c.parquet"], Query($"SELECT name FROM '{output}'"));
        Assert.Equal(["GZIP"], Query($"SELECT DISTINCT compression FROM parquet_metadata('{output}')"));
    }

    [Fact]
    public async Task A_row_may_hold_megabytes_or_a_very_long_list()
    {
        var input = Make("SELECT -i AS k, repeat('x', i * 700000) AS text, range(i * 50000) AS numbers FROM range(4) t(i)");
        Assert.Equal(Sorted(input, "k"), Rows(await SortAsync(input, "k")));
    }

    [Fact]
    public async Task The_output_may_replace_the_input()
    {
        var input = Make(Sales);
        var expected = Sorted(input, OrderByCity);
        await FileSort.SortAsync(Job(input, ByCity, "in.parquet"));
        File.Move(input, Folder["moved.parquet"]);
        Assert.Equal(expected, Rows(Folder["moved.parquet"]));
    }
}
