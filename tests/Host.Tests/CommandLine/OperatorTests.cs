using System.Globalization;
using System.Text;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary><c>--count</c>, <c>--limit</c> and <c>-m</c> on lines, against a plain reference and GNU's tools.</summary>
public sealed class OperatorTests : IDisposable
{
    private static readonly string[] s_operators =
        ["--count", "--count --limit=7", "--limit=0", "--limit=1", "--limit=40", "--limit=9999", "-u --limit=7", "-u --limit=9999"];

    private readonly TempFolder _folder = new();

    public static TheoryData<RunMode> Modes => [.. Enum.GetValues<RunMode>()];

    [Theory, MemberData(nameof(Modes))]
    public void Every_operator_gives_the_reference_and_verifies(RunMode mode)
    {
        var lines = Lines(120, 25, seed: 1);
        var input = _folder.Write("in.txt", Text(lines));
        foreach (var flags in s_operators.SelectMany(op => new[] { op, $"-s -k1,1 {op}" }).Select(Words))
        {
            Run(["sort", input, "-o", _folder["out"], .. flags, .. mode.Flags()]);

            Assert.Equal(Reference(lines, flags), File.ReadAllText(_folder["out"]));
            Assert.Equal(0, Run(["verify", _folder["out"], "--against", input, .. flags]));
        }
    }

    [Theory, InlineData(1), InlineData(2), InlineData(5)]
    public void A_merge_applies_every_operator(int inputs)
    {
        string[][] files =
            [.. Enumerable.Range(0, inputs).Select(i => Lines(i == 1 ? 0 : 5000, 300, i).Order(StringComparer.Ordinal).ToArray())];
        foreach (var flags in s_operators.Append("").SelectMany(op => new[] { op, $"-s -k1,1 {op}" }).Select(Words))
        {
            Assert.Equal(Reference(files.SelectMany(file => file), flags), Sort(["-m", .. flags], Array.ConvertAll(files, Text)));
        }
    }

    [Theory]
    [InlineData("--count")]
    [InlineData("--count --limit=30000")]
    [InlineData("--limit=600")]
    [InlineData("--limit=30000")]
    [InlineData("-u --limit=600")]
    [InlineData("-u --limit=30000")]
    public void A_split_may_outgrow_what_its_operator_can_keep(string op)
    {
        var lines = Lines(80_000, 200_000, seed: 2);
        var flags = Words($"-s -k1,1 {op}");

        Assert.Equal(Reference(lines, flags), Sort([.. flags, "-S1b", "--split-size=9M"], Text(lines)));
    }

    [Theory]
    [InlineData("--count", false), InlineData("--limit=31", false), InlineData("--limit=2", false)]
    [InlineData("--count", true), InlineData("--limit=31", true), InlineData("--limit=31 --keep-keys", false)]
    public void Parts_hold_the_same_records_and_their_manifest_has_the_operator(string op, bool shared)
    {
        var lines = Lines(200, 40, seed: 3);
        var (input, parts) = (_folder.Write("in.txt", Text(lines)), _folder["parts"]);
        string[] mode = shared ? [.. RunMode.OnCluster.Flags(), "--shared-files"] : ["--split-size=200"];

        Run(["sort", input, "-o", parts, "--parts=3", .. Words(op), .. mode]);

        string[] files = [.. Directory.GetFiles(parts, "part-*").Order().Select(File.ReadAllText)];
        Assert.Equal(Reference(lines, Words(op)), string.Concat(files));
        Assert.True(op != "--limit=31" || files.Select(file => file.Count('\n')).SequenceEqual([10, 10, 11]));
        Assert.Matches("\"version\": *2", File.ReadAllText(Path.Join(parts, "_manifest.json")));
        Assert.Equal(0, Run("verify", parts, "--against", input));
        Assert.Equal(1, Run("verify", parts, "--against", input, "--against", input));
    }

    [Theory]
    [InlineData("--count", "      1 a\n      2 b\n      1 c\n")]
    [InlineData("--count", "      2 a\n      1 b\n")]
    [InlineData("--count", "a\nb\nc\n")]
    [InlineData("--count --limit=1", "      1 a\n")]
    [InlineData("--limit=2", "a\nb\n")]
    [InlineData("--limit=3", "a\na\n")]
    [InlineData("--limit=3", "a\na\nc\n")]
    [InlineData("--limit=2", "a\na\nb\n")]
    [InlineData("-u --limit=2", "a\nc\n")]
    public void Verify_finds_a_wrong_output(string op, string output) => Assert.Equal(
        1, Run(["verify", _folder.Write("out", output), "--against", _folder.Write("in", "b\na\nc\na\n"), .. Words(op)]));

    [Theory, InlineData(true, null), InlineData(false, 100L)]
    public async Task Runs_shrink_before_they_would_spill_and_the_report_counts_the_input(bool count, long? limit)
    {
        var options = new FileSortOptions
        {
            Inputs = [_folder.Write("in.txt", Text(Lines(400_000, 50, seed: 4).Select(line => line.PadRight(40))))],
            Format = new LineFormat(),
            Output = _folder["out"],
            MemoryLimit = 8 << 20,
            Parallelism = 1,
        };

        var whole = await FileSort.SortAsync(options);
        var shrunk = await FileSort.SortAsync(options with { Count = count, Limit = limit });

        Assert.True(whole.SpilledBytes > 0);
        Assert.Equal((400_000, 0, limit ?? 150), (shrunk.Records, shrunk.SpilledBytes, shrunk.Parts[0].Records));
    }

    [Theory, InlineData(".txt"), InlineData(".zst")]
    public async Task A_limit_keeps_its_records_for_a_few_splits_however_many_files_there_are(string extension)
    {
        var lines = Array.ConvertAll(Lines(6000, 100_000, seed: 7), line => line.PadRight(1000));
        var inputs = lines.Chunk(500).Select((some, i) => (Plain: _folder.Write($"plain-{i}", Text(some)), Name: _folder[i + extension]));
        var options = new FileSortOptions { Inputs = [], Format = new LineFormat(), Output = _folder["out"], Parallelism = 2 };
        foreach (var (plain, name) in inputs)
        {
            await FileSort.SortAsync(options with { Inputs = [plain], Output = name });
        }

        var report = await FileSort.SortAsync(options with { Inputs = Directory.GetFiles(_folder.Path, "*" + extension), Limit = 100 });

        Assert.InRange(report.Splits, 1, 4);
        Assert.Equal((6000, Reference(lines, ["--limit=100"])), (report.Records, File.ReadAllText(_folder["out"])));
    }

    [Fact]
    public void A_limit_names_the_file_and_line_of_a_broken_record_among_many_files()
    {
        string[] inputs =
            [.. Enumerable.Range(0, 5).Select(i => _folder.Write($"{i}.jsonl", $"{{\"a\":1}}\n{{\"a\":2{(i == 3 ? "" : "}")}\n"))];

        var error = Assert.Throws<SortException>(() => Run(["sort", "--by=a", "--limit=1", "-o", _folder["out"], .. inputs]));

        Assert.Matches(@"3\.jsonl.*\b2\b", error.Message);
    }

    [SkippableTheory, InlineData("en_US.UTF-8", RunMode.Spilled), InlineData("sv_SE.UTF-8", RunMode.OnCluster)]
    public void In_a_locale_every_operator_gives_the_bytes_of_its_pipeline(string locale, RunMode mode)
    {
        Skip.IfNot(GnuSort.IsInstalled, "GNU sort is not installed.");
        Locales.Require(locale);
        var random = new Random(8);
        string[] words =
            ["apple", "Apple", "äpple", "Äpple", "a-pple", "zebra", "öl", "Ol", "éa", "ea", "e a", "_b", "10", "9", "🥲", "🦩"];
        var input = _folder.Write("in", Text(Enumerable.Range(0, 150).Select(_ => string.Join(' ', random.GetItems(words, 2)))));
        (string Ours, string Theirs)[] pipelines =
        [
            ("--count", "in | uniq -c"), ("--count -r --limit=9", "-r in | uniq -c | head -n 9"), ("--limit=40", "in | head -n 40"),
            ("-k2 -s --limit=40", "-k2 -s in | head -n 40"), ("-fu -k1,1 --limit=7", "-fu -k1,1 in | head -n 7"),
        ];
        foreach (var (ours, theirs) in pipelines)
        {
            var expected = HistoSortProcess.Shell(_folder, $"export LC_ALL={locale}; sort {theirs}").Output;
            string[] flags = ["--locale", locale, .. Words(ours)];

            Run(["sort", input, "-o", _folder["out"], .. flags, .. mode.Flags()]);

            Assert.Equal(expected, File.ReadAllText(_folder["out"]));
            Assert.Equal(0, Run(["verify", _folder["out"], "--against", input, .. flags]));
        }
    }

    [SkippableTheory, InlineData("--split-size=9M"), InlineData("--split-size=12"), InlineData("-m")]
    public void Different_lines_that_a_locale_holds_equal_are_counted_as_uniq_counts_them(string way)
    {
        Locales.Require("en_US.UTF-8");

        // No locale orders the planes for private use.
        var (x, y, input) = ("a\U000F0001\n", "a\U000F0002\n", _folder["in"]);
        File.WriteAllText(input, string.Concat(x, x, y, x, x, x, y, y, "b\n"));
        string[] expected = ["      2 " + x, "      1 " + y, "      3 " + x, "      2 " + y, "      1 b\n"];
        foreach (var limit in new[] { 1, 3, 9 })
        {
            string[] flags = ["--locale=en_US.UTF-8", "--count", $"--limit={limit}"];
            int Verify(string output) => Run(["verify", _folder.Write("checked", output), "--against", input, .. flags]);

            Run(["sort", input, "-o", _folder["out"], way, .. flags]);

            var output = File.ReadAllText(_folder["out"]);
            Assert.Equal(string.Concat(expected.Take(limit)), output);
            Assert.Equal((0, 1, 1), (Verify(output), Verify(output.Replace("2 " + x, "1 " + x)), Verify(output.Replace(x, y))));
        }
    }

    [Fact]
    public void Verify_takes_obsolete_keys_and_refuses_a_random_order_that_it_cannot_know()
    {
        var file = _folder.Write("in", "b 1\na 2\n");

        Assert.Equal((0, 1), (Run("verify", "+1", "-2", file), Run("verify", "+0", "-1", file)));
        Assert.Contains("--random-source", Assert.Throws<SortException>(() => Run("verify", "-R", file)).Message);
    }

    [SkippableTheory]
    [InlineData("cat big | histosort sort -r --limit 3000", "sort -r big | head -n 3000")]
    [InlineData("cat big | histosort sort -k2,2n -u --limit 2 a -", "sort -k2,2n -u a big | head -n 2")]
    [InlineData("cat big | histosort sort --count", "sort big | uniq -c")]
    [InlineData("histosort sort -zr --count odd", "sort -zr odd | uniq -zc")]
    [InlineData("histosort sort --count odd", "sort odd | uniq -c")]
    [InlineData("histosort sort -m a odd big", "sort -m a odd big")]
    [InlineData("histosort sort -m --count a odd a", "sort -m a odd a | uniq -c")]
    public void The_bytes_are_those_of_the_pipeline_that_a_flag_replaces(string ours, string theirs)
    {
        Skip.IfNot(GnuSort.IsInstalled, "GNU sort is not installed.");
        _folder.Write("big", Text(Lines(600_000, 5000, seed: 5)));
        _folder.Write("a", Text(Lines(500, 9, seed: 6)));
        _folder.Write("odd", [.. "\n\na\0\na\n\0 b\0a\r\n"u8, 255, 255, 255, 255, 255, 255, 255, 255, .. "\na"u8]);

        var result = HistoSortProcess.Shell(_folder, $"export LC_ALL=C; {ours} >ours; ({theirs}) 2>/dev/null >theirs; cmp ours theirs");

        Assert.Equal((0, "", ""), (result.ExitCode, result.Output, result.Error));
    }

    [Theory]
    [InlineData("--limit=-1", "from 0 up")]
    [InlineData("--count -u", "leave out -u")]
    [InlineData("--count -c", "histosort verify")]
    [InlineData("--count --debug", "--count")]
    [InlineData("--count --format=records --record-size=2", "binary records")]
    [InlineData("--limit=1 -u --parts=2 -o OUT", "one file first")]
    [InlineData("--limit=1 --balance=bytes --parts=2 -o OUT", "--balance bytes")]
    public void What_cannot_be_done_is_refused(string flags, string cure) => Assert.Contains(
        cure,
        Assert.Throws<SortException>(() =>
            Run(["sort", _folder.Write("in", "a\n"), .. Words(flags).Select(flag => flag == "OUT" ? _folder["out"] : flag)])).Message);

    public void Dispose() => _folder.Dispose();

    private static string[] Lines(int count, int keys, int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count)
            .Select(_ => $"{(random.Next(keys) is var key && key % 2 == 0 ? "long-key" : "")}{key} {random.Next(3)}")];
    }

    private static string Text(IEnumerable<string> lines) =>
        new StringBuilder().AppendJoin("", lines.Select(line => line + '\n')).ToString();

    private static string Reference(IEnumerable<string> lines, string[] flags)
    {
        var groups = lines.GroupBy(line => flags.Contains("-k1,1") ? line.Split(' ')[0] : line)
            .OrderBy(key => key.Key, StringComparer.Ordinal);
        var all = flags.Contains("--count") ? groups.Select(key => $"{key.Count(),7} {key.First()}")
            : groups.SelectMany(key => flags.Contains("-u") ? key.Take(1) : key);
        var limit = Array.Find(flags, flag => flag.StartsWith("--limit=", StringComparison.Ordinal))?["--limit=".Length..];
        return Text(limit is null ? all : all.Take(int.Parse(limit, CultureInfo.InvariantCulture)));
    }
}
