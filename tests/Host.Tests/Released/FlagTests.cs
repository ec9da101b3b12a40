using System.CommandLine;
using HistoSort.Host;
using HistoSort.Host.Flags;
using HistoSort.Host.Parsing;

namespace HistoSort.Tests.Released;

public sealed class FlagTests
{
    public static TheoryData<string> Commands => [.. Release.Rows("flags.txt").Select(row => row[0]).Distinct()];

    [Theory]
    [MemberData(nameof(Commands))]
    public void Every_released_flag_alias_and_abbreviation_keeps_its_meaning(string name) => AssertReleasedSpellings(Create(name));

    [Theory]
    [MemberData(nameof(Commands))]
    public void New_flags_that_start_like_released_ones_change_no_abbreviation(string name)
    {
        var command = Create(name);
        foreach (var option in command.Options.Where(option => option.Name.StartsWith("--", StringComparison.Ordinal)).ToArray())
        {
            command.AddSwitch(option.Name + "-too", null, "A flag of a later release");
        }

        AssertReleasedSpellings(command);
        Assert.Equal(["--help-too", "--"], GnuArguments.Normalize(command, ["--help-too"]));
    }

    [Theory]
    [InlineData("sort", "--lo", "--locale")]
    [InlineData("sort", "--header-", "--header-prefix")]
    [InlineData("sort", "--compressi", "--compression")]
    [InlineData("verify", "--q", "--quote")]
    public void A_later_flag_gets_the_abbreviations_that_were_free(string name, string abbreviation, string flag) =>
        Assert.Equal([$"{flag}=1", "--"], GnuArguments.Normalize(Create(name), [abbreviation, "1"]));

    [Fact]
    public void The_seed_keeps_its_flags()
    {
        var help = HistoSortProcess.RunProgram(Build.UnderTest.PathOf("histosort-seed"), ["--help"], []).Succeeded().Output;

        Assert.All(
            "--seed --host --port --bind-host --bind-port --config --tls-cert --tls-key --tls-ca --insecure -h --help --version".Split(' '),
            flag => Assert.Matches($" {flag}[ ,]", help));
    }

    private static Command Create(string name) => CommandParser.Parse(Program.Commands, [name, "--help"]).CommandResult.Command;

    private static void AssertReleasedSpellings(Command command)
    {
        foreach (var row in Release.Rows("flags.txt").Where(row => row[0] == command.Name))
        {
            var (flag, value) = (row[1], row[2]);
            string[] expected = value == "required" ? [$"{flag}=1", "--"] : [flag, "--", "1"];
            Assert.All(row[3..].SelectMany(Spellings), spelling =>
            {
                Assert.Equal(expected, GnuArguments.Normalize(command, [spelling, "1"]));
                if (value != "none" && spelling.StartsWith("--", StringComparison.Ordinal))
                {
                    Assert.Equal([$"{flag}=1", "--"], GnuArguments.Normalize(command, [$"{spelling}=1"]));
                }
            });
        }
    }

    // --re[verse] stands for --re, --rev and so on.
    private static IEnumerable<string> Spellings(string pattern) => pattern.TrimEnd(']').Split('[') is [var least, var rest]
        ? Enumerable.Range(0, rest.Length + 1).Select(length => least + rest[..length])
        : [pattern];
}
