using System.Text.Json.Nodes;
using HistoSort.Storage.Output;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class VerifyTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("in.txt.gz", "", "--header=1 -fr")]
    [InlineData("in.txt", "--shape=bed", "-u -k1,1")]
    [InlineData("in.csv", "", "--by=city,amount:desc")]
    [InlineData("in.jsonl", "", "-u --by=date")]
    [InlineData("in.parquet", "", "--by=product,id:desc")]
    [InlineData("in.bin", "--format=f32", "--format=f32")]
    public void What_sort_writes_passes_in_every_format_and_fails_against_another_input(string name, string shape, string order)
    {
        var (input, other, whole) = (_folder[name], _folder["other-" + name], _folder["sorted-" + name]);
        Run(["generate", "-n300", "-o", input, .. Words(shape)]);
        Run(["generate", "-n300", "--seed=2", "-o", other, .. Words(shape)]);
        Run(["sort", input, "-o", whole, .. Words(order)]);
        Run(["sort", input, "-o", _folder["parts"], "--parts=4", .. Words(order)]);

        Assert.Equal(0, Run(["verify", whole, "--against", input, .. Words(order)]));
        Assert.Equal(0, Run(["verify", _folder["parts"], .. Words(order)]));
        Assert.Equal(0, Run("verify", _folder["parts"], "--against", input));
        Assert.Equal(1, Run("verify", _folder["parts"], "--against", other));
    }

    [Theory]
    [InlineData("in.txt", "--shape=bed", "-k1,1")]
    [InlineData("in.txt", "--shape=bed", "-k1,1 -r")]
    [InlineData("in.csv", "", "--by=city")]
    [InlineData("in.jsonl", "", "--by=city")]
    [InlineData("in.parquet", "", "--by=city")]
    public void The_manifest_and_the_flags_give_one_verdict_on_empty_parts_and_on_repeated_keys(string name, string shape, string order)
    {
        Run(["generate", "-n100", "-o", _folder[name], .. Words(shape)]);
        Run(["sort", _folder[name], "-o", _folder["parts"], "--parts=130", .. Words(order)]);

        foreach (var flags in new[] { [], Words(order) })
        {
            Assert.Equal(0, Run(["verify", _folder["parts"], .. flags]));
            Assert.Equal(1, Run(["verify", _folder["parts"], "-u", .. flags]));
        }
    }

    [Theory]
    [InlineData("a 2\na 3\nb 1\nb 1\n", false, null)]
    [InlineData("a 2\nb 1\na 3\nb 1\n", false, "out:3: disorder: 'a'")]
    [InlineData("a 2\na 3\nb 1\n", false, "it has 3 records, and the input has 4")]
    [InlineData("a 2\na 2\na 3\nb 1\n", false, "not those of the input")]
    [InlineData("a 2\na 3\nb 7\nb 7\n", false, "not those of the input")]
    [InlineData("a 3\nb 1\n", true, null)]
    [InlineData("a 2\nb 1\n", true, "not the first of each key")]
    [InlineData("a 3\n", true, "the input has 2 distinct keys")]
    [InlineData("a 3\na 2\nb 1\n", true, "out:2: disorder")]
    public async Task A_lost_changed_repeated_or_misplaced_record_is_found(string output, bool unique, string? problem)
    {
        var result = await FileCheck.VerifyAsync(new FileCheckOptions
        {
            Path = _folder.Write("out", output),
            Against = [_folder.Write("first", "b 1\na 3"), _folder.Write("second", "a 2\nb 1\n")],
            Format = new LineFormat { Keys = ["1,1"] },
            Unique = unique,
        });

        Assert.Equal(problem is null, result.Problems.Count == 0);
        Assert.Contains(problem ?? "", string.Join('\n', result.Problems));
    }

    [Fact]
    public void Unique_output_is_compared_in_several_passes_when_its_keys_do_not_fit()
    {
        var input = _folder.Write("in", string.Concat(Enumerable.Range(0, 90_000).Select(i => $"{i % 50_000} {i}\n")));
        var output = string.Concat(Enumerable.Range(0, 50_000).Select(i => $"{i} {i}\n"));
        int Verify(string text) => Run("verify", _folder.Write("out", text), "-nu", "-S1b", "--against", input);

        Assert.Equal([0, 1, 1], [Verify(output), Verify(output.Replace("\n7 7\n", "\n7 50007\n")), Verify("0 0\n")]);
    }

    [Theory]
    [InlineData("change", "part-00001.txt: its checksum is")]
    [InlineData("cut", "part-00001.txt: it has 2 bytes, and the manifest says 4")]
    [InlineData("delete", "part-00001.txt: the part is missing")]
    [InlineData("add", "part-00002.txt: the manifest does not list this part")]
    [InlineData("unfinish", "not a finished parts folder")]
    [InlineData("miscount", "part-00001.txt: it has 2 records, and the manifest says 3")]
    [InlineData("overlap", "part-00001.txt:1: disorder: 'a'")]
    public async Task A_damaged_parts_folder_fails_and_names_the_part(string damage, string problem)
    {
        var (part, manifest) = (_folder["out/part-00001.txt"], _folder["out/_manifest.json"]);
        Run("sort", _folder.Write("in", "d\nc\nb\na\n"), "--parts=2", "-o", _folder["out"]);
        var json = JsonNode.Parse(File.ReadAllText(manifest))!;
        File.WriteAllText(part, damage switch { "change" => "c\ne\n", "cut" => "c\n", "overlap" => "a\nd\n", _ => "c\nd\n" });
        json["parts"]![1]!["records"] = damage == "miscount" ? 3 : 2;
        json["parts"]![1]!["checksum"] = damage == "overlap" ? Checksum.Of(part) : (string)json["parts"]![1]!["checksum"]!;
        File.WriteAllText(manifest, json.ToJsonString());
        File.WriteAllText(_folder[damage == "add" ? "out/part-00002.txt" : "out/notes.txt"], "");
        File.Delete(damage switch { "delete" => part, "unfinish" => manifest, _ => _folder["in"] });

        var result = await FileCheck.VerifyAsync(new FileCheckOptions { Path = _folder["out"] });

        Assert.Contains(problem, Assert.Single(result.Problems));
    }

    [Fact]
    public void A_table_is_checked_by_the_types_of_its_input_and_must_keep_its_header()
    {
        var input = _folder.Write("in.csv", "k\nx\ny\nz\n9\n10\n");

        Assert.Equal(0, Run("verify", _folder.Write("out.csv", "k\n10\n9\nx\ny\nz\n"), "--by=k", "--against", input));
        Assert.Equal(1, Run("verify", _folder.Write("out.csv", "K\n10\n9\nx\ny\nz\n"), "--by=k", "--against", input));
    }

    [Fact]
    public async Task The_benchmark_checksum_is_the_sum_of_the_records_crcs()
    {
        // The check value of CRC-32 is that of "123456789".
        var result = await FileCheck.VerifyAsync(
            new FileCheckOptions { Path = _folder.Write("out", "123456789123456789"), Format = new BinaryFormat(9) });

        Assert.Equal(2 * (UInt128)0xCBF43926, result.BenchmarkChecksum);
    }
}
