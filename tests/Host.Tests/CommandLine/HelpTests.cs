using HistoSort.Host;
using HistoSort.Host.Help;

namespace HistoSort.Tests.CommandLine;

/// <summary>The help, the manual page and the completions, read by the programs that they are written for.</summary>
public sealed class HelpTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void The_help_of_sort_starts_with_examples_and_common_flags_and_lacks_none()
    {
        var help = HistoSortProcess.Run("sort", "--help").Succeeded().Output;

        Assert.Matches(@"(?s)\AUsage: .*\nExamples:\n.*\nCommon options:\n  -o, --output FILE .*--key KEY .*\nClusters:\n", help);
        Assert.All(
            Flag.Of(Program.Commands[0].Create()), flag => Assert.Contains($" {string.Join(", ", flag.Names)}{flag.ValueSuffix} ", help));
        Assert.All(help.Split('\n'), line => Assert.InRange(line.Length, 0, 110));
    }

    [SkippableFact]
    public void The_manual_page_draws_no_warning_and_has_every_flag()
    {
        Shell("man", "histosort manual | MANWIDTH=80 man --warnings -l -");
        var page = Shell("man", "histosort manual | MANWIDTH=200 man --warnings -l -");

        Assert.All(
            Program.Commands.SelectMany(known => Flag.Of(known.Create())), flag => Assert.Contains(string.Join(", ", flag.Names), page));
    }

    [SkippableFact]
    public void Bash_completes_commands_flags_and_values() =>
        Assert.Equal("verify\n--reverse\nhss hyksort\nbytes\n--against\nzsh\n", Shell("bash", """
        source <(histosort completions bash)
        try() { COMP_WORDS=(histosort "$@"); COMP_CWORD=$#; _histosort; echo "${COMPREPLY[*]}"; }
        try ver; try sort --rev; try sort --strategy h; try sort --balance = b; try verify --ag; try completions z
        """));

    [SkippableFact]
    public void Fish_completes_commands_flags_and_values() => Assert.Equal("verify\n--reverse\nhss\nhyksort\nzsh\n", Shell("fish", """
        HOME=$PWD fish --no-config -c 'histosort completions fish | source
          for line in ver "sort --rever" "sort --strategy h" "completions z"; complete -C "histosort $line" | cut -f1; end'
        """));

    [SkippableFact]
    public void Zsh_completes_commands_flags_and_values()
    {
        // Zsh completes only at a terminal. Each line is completed, and then run with a function that records its words.
        _folder.Write("session", """
            zmodload zsh/zpty
            zpty shell zsh -fi
            enter() { zpty -w shell $1; zpty -r shell shown '*ready 42*' }
            enter 'fpath+=$PWD; autoload -Uz compinit; compinit -u -D; histosort() { echo "$@" >> completed }; PS1="ready $((6*7))"'
            for line in $'ver\t' $'sort -nr --rever\t' $'sort --strategy=hy\t' $'sort -o sess\t' $'completions z\t'; do
              enter "histosort $line"
            done
            cat completed
            """);

        Assert.Equal(
            "verify\nsort -nr --reverse\nsort --strategy=hyksort\nsort -o session\ncompletions zsh\n",
            Shell("zsh", "histosort completions zsh > _histosort; TERM=xterm zsh -f session"));
    }

    public void Dispose() => _folder.Dispose();

    private string Shell(string needed, string script)
    {
        Skip.If(HistoSortProcess.Shell(_folder, $"command -v {needed}").ExitCode != 0, $"{needed} is not installed.");
        return HistoSortProcess.Shell(_folder, script).Succeeded().Output;
    }
}
