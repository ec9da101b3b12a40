using HistoSort.Tests.CommandLine;
using HistoSort.Tests.Parquet;

namespace HistoSort.Tests.Tables;

public sealed class PartSizeTests : ParquetTest
{
    // In sorted order, the first half compresses to almost nothing and the second hardly at all.
    private const string Table = """
        SELECT i AS k, CASE WHEN i < 3000 THEN repeat('x', 64) ELSE sha256(i::VARCHAR) END AS v, i % 5 // 4 AS p
        FROM range(6000) t(i) ORDER BY hash(i)
        """;

    [Theory]
    [InlineData("csv", "out", ""), InlineData("csv", "out.gz", ""), InlineData("parquet", "out", "")]
    [InlineData("csv", "out.zst", ", PARTITION_BY p")]
    public async Task Parts_have_the_size_as_stored_and_are_the_same_however_the_job_runs(string format, string output, string options)
    {
        const int Size = 12 << 10;
        Query($"COPY ({Table}) TO '{Folder["in." + format]}' (FORMAT {format}{options})");
        string[] Sort(string name, params string[] flags)
        {
            Assert.Equal(0, InProcess.Run(["sort", Folder["in." + format], "--by=k", "--part-size=12K", "-o", Folder[name], .. flags]));
            return Directory.GetFiles(Folder[name], "part-*", SearchOption.AllDirectories);
        }

        var parts = Sort(output);

        Assert.All(parts, part => Assert.InRange(new FileInfo(part).Length, 0.75 * Size, 1.25 * Size));
        Assert.Equal(
            Query($"SELECT k, v, p FROM ({Table}) ORDER BY k"),
            Query($"SELECT k, v, p FROM read_{format}('{Folder[output]}/**/part-*') ORDER BY k"));
        Assert.Equal(0, InProcess.Run("verify", Folder[output], "--against", Folder["in." + format]));
        Sort("spilled-" + output, "--split-size=9K", "--parallel=2", "-S1b");
        Sort("cluster-" + output, (await TestCluster.Shared).Flags);
        Assert.All(
            (string[])["spilled-", "cluster-"],
            way => Assert.Equal(
                File.ReadAllText(Folder[output + "/_manifest.json"]), File.ReadAllText(Folder[way + output + "/_manifest.json"])));
    }

    [Theory]
    [InlineData(0, false, 1, 0), InlineData(10, false, 1, 0), InlineData(1000, false, 10, 0)]
    [InlineData(1000, true, 2, 1)]
    public async Task Little_input_is_one_part_and_a_size_that_is_missed_gets_a_warning(int lines, bool keepKeys, int parts, int warnings)
    {
        var report = await FileSort.SortAsync(new FileSortOptions
        {
            Inputs = [Folder.Write("in", string.Concat(Enumerable.Range(0, lines).Select(i => $"{i % 2}\n")))],
            Format = new LineFormat(),
            Output = Folder["out"],
            PartSize = 200,
            Partitioning = new() { KeepKeys = keepKeys },
        });

        Assert.Equal((parts, warnings), (report.Parts.Count, report.Warnings.Count));
    }

    [Theory]
    [InlineData("--part-size 1K --parts 2", "give one of them"), InlineData("--part-size 0", "at least 1 byte")]
    [InlineData("--part-size 1K --limit 1", "--limit"), InlineData("--part-size 10", "a part without records takes")]
    public void A_size_that_cannot_be_met_is_refused(string flags, string reason)
    {
        string[] args = ["sort", Make("FROM range(9)"), "--by=1", "-o", Folder["out"], .. InProcess.Words(flags)];

        Assert.Contains(reason, Assert.Throws<SortException>(() => InProcess.Run(args)).Message);
        Assert.False(Path.Exists(Folder["out"]));
    }
}
