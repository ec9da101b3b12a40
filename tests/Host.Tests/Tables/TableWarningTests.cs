namespace HistoSort.Tests.Tables;

/// <summary>Commands that write no sorted output rest on the same guesses as a sort, and so must have the same doubts.</summary>
public sealed class TableWarningTests
{
    [Theory]
    [InlineData("t.csv", "k\n10 kg\n200 kg\n9 kg\n", "mostly looks like numbers")]
    [InlineData("t.csv", "k,v\n1,a\n2,b\n3,c\n4,d\n5,e,f\n", "more cells than the header")]
    [InlineData("t.csv", "k,v\n1,\"a\n2,b\n3,c\"\n4,d\n", "--quote none")]
    [InlineData("t.csv", "k\n0x10\n0x100\n0x9\n0xA\n", "mostly looks like numbers")]
    [InlineData("t.csv", "k\n1000:00:00\n100:00:00.5\n999:00:00\n", "mostly looks like numbers")]
    [InlineData("t.csv", "k\nUSD 1\nEUR 2\n", "EUR")]
    [InlineData("t.jsonl", "{\"k\":\"10 kg\"}\n{\"k\":\"9 kg\"}\n", "mostly looks like numbers")]
    public void Every_command_gives_the_warning_of_a_sort(string name, string sorted, string words)
    {
        using var folder = new TempFolder();
        var path = folder.Write(name, sorted);
        var warning = HistoSortProcess.Run(["sort", path, "--by", "k"]).Error;
        Assert.Contains(words, warning);
        string[][] commands = [["sort", "-c"], ["verify"], ["quantiles", "--at", "0,1"]];
        foreach (var command in commands)
        {
            var result = HistoSortProcess.Run([.. command, path, "--by", "k"]);
            Assert.Equal((0, warning), (result.ExitCode, result.Error));
        }
    }

    [Theory]
    [InlineData("k\n0x09\n0x0a\n0xf1\n")]
    [InlineData("k\n100:00:00\n250:30:00\n")]
    public void Numbers_of_one_width_are_in_order_as_text(string sorted)
    {
        using var folder = new TempFolder();
        var result = HistoSortProcess.Run(["sort", folder.Write("t.csv", sorted), "--by", "k"]);
        Assert.Equal((0, sorted, ""), (result.ExitCode, result.Output, result.Error));
    }

    [Fact]
    public void A_settled_doubt_and_a_column_of_counts_draw_no_warning()
    {
        using var folder = new TempFolder();
        folder.Write("t.csv", "k,v\n10 kg,1\n9 kg,2\n");
        var result = HistoSortProcess.Shell(folder, """
            set -e
            for command in "sort -c" verify "quantiles --at 0.5"; do histosort $command t.csv --by k:text; done
            histosort sort t.csv --by v --count -o counted.csv
            histosort verify counted.csv --by v --count --against t.csv
            """);
        Assert.Equal((0, ""), (result.ExitCode, result.Error));
    }
}
