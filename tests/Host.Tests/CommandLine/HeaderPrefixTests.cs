using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class HeaderPrefixTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public static TheoryData<RunMode> Modes => [.. Enum.GetValues<RunMode>()];

    [Theory]
    [InlineData("#", "#z\n#a\n#m\nb\nc\n", "#z\n#a\nc\n#m\nb")]
    [InlineData("##", "##z\n#a\nb\n", "##z\nb\n#a\n")]
    [InlineData("##", "##z\n#\n", "##z\n#")]
    [InlineData("#", "#z\n#a\n", "#z\n#a")]
    [InlineData("#", "#z\na\nb\n", "", "#z\n", "#z\nb\n", "a\n", "#z")]
    [InlineData("é", "é\na\nb\n", "é\nb\na\n")]
    public void Only_the_leading_lines_with_the_prefix_stay_on_top(string prefix, string expected, params string[] inputs) =>
        Assert.Equal(expected, Sort(["--header-prefix", prefix], inputs));

    [Fact]
    public void A_header_may_be_long_and_end_anywhere_in_a_read()
    {
        for (var length = 4090; length < 4098; length++)
        {
            var header = $"##{new string('x', length)}\n##b\n";
            Assert.Equal($"{header}#a\nz\n", Sort(["--header-prefix=##"], $"{header}z\n#a\n"));
        }
    }

    [Theory, MemberData(nameof(Modes))]
    public void Every_part_has_the_header_and_verifies(RunMode mode)
    {
        var inputs = _folder.WriteInputs(["#h\nd\n#data\nb\n"u8.ToArray(), "#h\n#more\nc\na\n"u8.ToArray()]);

        Run(["sort", "--header-prefix=#", "--parts=2", "-o", _folder["parts"], .. inputs, .. mode.Flags()]);

        Assert.Equal(["#h\n#data\na\n", "#h\nb\nc\nd\n"], Directory.GetFiles(_folder["parts"], "part-*").Order().Select(File.ReadAllText));
        Assert.Equal(0, Run("verify", _folder["parts"], "--against", inputs[0], "--against", inputs[1]));
        Assert.Equal(1, Run("verify", _folder["parts"], "--against", inputs[0]));
    }

    [Theory, InlineData(""), InlineData("-m"), InlineData("--split-size=4")]
    public void A_later_header_that_differs_is_dropped_with_a_warning(string flags)
    {
        _folder.WriteInputs(["#1\n"u8.ToArray(), "#1\nb\n"u8.ToArray(), "#2\na\n"u8.ToArray(), "c\n"u8.ToArray()]);

        var result = HistoSortProcess.Shell(_folder, $"histosort sort --header-prefix '#' {flags} in?.txt");

        Assert.Equal((0, "#1\na\nb\nc\n"), (result.ExitCode, result.Output));
        Assert.Matches(@"\Ahistosort: warning: in2\.txt: [^\n]+ were dropped\n\z", result.Error);
    }

    public void Dispose() => _folder.Dispose();
}
