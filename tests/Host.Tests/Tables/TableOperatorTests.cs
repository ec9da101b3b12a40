using System.Text;
using HistoSort.Tests.CommandLine;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.Tables;

public sealed class TableOperatorTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("t.csv", "--by=k --count", "k,v\nb,1\na,\"x\ny\"\nb,3", "k,v,count\na,\"x\ny\",1\nb,1,2\n")]
    [InlineData("t.csv", "--by=k --count", "k;Count\r\nb;1\r\nb;2\r\n", "k;Count;count_2\r\nb;1;2\r\n")]
    [InlineData("t.csv", "--by=k --count", "k,v\nb,1\nb,2\nb,3\nc,4,5\na\n", "k,v,count\na,,1\nb,1,3\nc,4,1,5\n")]
    [InlineData("t.csv", "--by=k --count", "k\nb\na\nb\n", "k,count\na,1\nb,2\n")]
    [InlineData("t.csv", "--by=k --count", "k,v\n", "k,v,count\n")]
    [InlineData("t.csv", "--by=1 --no-header --count", "b,1\na,2\nb,3\n", "a,2,1\nb,1,2\n")]
    [InlineData("t.csv", "--by=v:desc --limit=2", "k,v\na,9\nb,10\nc,9\nd,1\n", "k,v\nb,10\na,9\n")]
    [InlineData("t.csv", "--by=v --limit=0", "k,v\na,9\n", "k,v\n")]
    [InlineData("t.jsonl", "--by=k --count", "{\"k\":2} \r\n{\"k\":1,\"o\":{\"count\":5}}\r\n{\"k\":2}\r\n",
        "{\"k\":1,\"o\":{\"count\":5},\"count\":1}\r\n{\"k\":2,\"count\":2} \r\n")]
    [InlineData("t.jsonl", "--by=k --count", "{\"k\":1}\n{ }\n\n", "{\"k\":1,\"count\":1}\n{ \"count\":2}\n")]
    [InlineData("t.jsonl", "--by=k -u --limit=2", "{\"k\":3}\n{\"k\":1}\n{\"k\":1}\n{\"k\":2}\n", "{\"k\":1}\n{\"k\":2}\n")]
    public void A_table_is_counted_and_limited_in_every_mode(string name, string flags, string table, string expected)
    {
        var (input, output) = (_folder.Write(name, table), _folder["out-" + name]);
        foreach (var mode in Enum.GetValues<RunMode>())
        {
            Run(["sort", input, "-o", output, .. Words(flags), .. mode.Flags()]);
            Assert.Equal(expected, File.ReadAllText(output));
        }

        Assert.Equal(0, Run(["verify", output, .. Words(flags)]));
        Assert.Equal(0, Run(["verify", output, "--against", input, .. Words(flags)]));
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task Counted_parts_keep_the_encoding_and_all_have_the_column(bool shared)
    {
        var input = _folder.Write("t.csv", Encoding.Unicode.GetBytes("\uFEFFk,v\nb,1\na,2\nb,3\na,4\n"));
        string[] mode = shared ? [.. (await TestCluster.Shared).Flags, "--shared-files"] : [];

        Run(["sort", input, "--by=k", "--count", "--parts=2", "-o", _folder["parts"], .. mode]);

        Assert.Equal(
            ["\uFEFFk,v,count\na,2,2\n", "\uFEFFk,v,count\nb,1,2\n"],
            Directory.GetFiles(_folder["parts"], "part-*").Order().Select(part => Encoding.Unicode.GetString(File.ReadAllBytes(part))));
        Assert.Equal(0, Run("verify", _folder["parts"], "--against", input));
    }

    [Theory]
    [InlineData("t.jsonl", "{\"k\":1,\"count\":2}\n", "rename")]
    [InlineData("t.csv", "\"k\",\"v\"\n\"1\",2,3\n\"2\",4,5\n", "name them all")]
    public void A_count_that_would_mislead_is_refused(string name, string table, string cure)
    {
        var error = Assert.Throws<SortException>(() => Run("sort", _folder.Write(name, table), "--by=k", "--count", "-o", _folder["out"]));

        Assert.Contains(cure, error.Message);
        Assert.False(File.Exists(_folder["out"]));
    }

    [Fact]
    public void Parquet_takes_a_limit_and_refuses_a_count()
    {
        var (input, output) = (_folder["in.parquet"], _folder["out.parquet"]);
        Run("generate", "--records=500", "-o", input);

        Run("sort", input, "--by=amount:desc", "--limit=5", "-o", output);

        Assert.Equal(0, Run("verify", output, "--by=amount:desc", "--limit=5", "--against", input));
        Assert.Equal(1, Run("verify", output, "--by=amount:desc", "--limit=6", "--against", input));
        Assert.Contains(
            "parquet records", Assert.Throws<SortException>(() => Run("sort", input, "--by=city", "--count", "-o", output)).Message);
    }

    public void Dispose() => _folder.Dispose();
}
