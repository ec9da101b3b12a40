namespace HistoSort.Tests.CommandLine;

/// <summary>The command under the name <c>sort</c>. <see cref="GnuSortTests"/> compares its order with GNU sort's.</summary>
public sealed class SortLinkTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public SortLinkTests() => _folder.SortLink();

    [SkippableTheory]
    [InlineData("LANG=sv_SE.UTF-8 ./sort", "a B z ä")]
    [InlineData("LANG=sv_SE.UTF-8 LC_COLLATE=de_DE.UTF-8 ./sort", "a ä B z")]
    [InlineData("LANG=sv_SE.UTF-8 LC_ALL=C ./sort", "B a z ä")]
    [InlineData("LANG=sv_SE.UTF-8 LC_PAPER=xx_XX ./sort", "B a z ä")]
    [InlineData("LANG=sv_SE.UTF-8 histosort sort", "B a z ä")]
    [InlineData("LANG=sv_SE.UTF-8 histosort sort --locale=", "a B z ä")]
    public void Only_the_link_takes_the_locale_from_the_environment(string command, string expected)
    {
        Locales.Require("sv_SE.UTF-8");
        Locales.Require("de_DE.UTF-8");

        var result = Shell($"unset LANG ${{!LC_*}}; printf 'z\\nä\\nB\\na\\n' | {command}").Succeeded();

        Assert.Equal(expected, result.Output.TrimEnd().Replace('\n', ' '));
    }

    [Fact]
    public void Files_are_lines_whatever_their_names_and_first_bytes()
    {
        _folder.Write("a.parquet", "PAR1\nb\nPAR1");
        _folder.Write("b.gz", "a\n");
        _folder.Write("magic", [0x1F, 0x8B, 8, 0, (byte)'\n']);

        Shell("./sort a.parquet b.gz magic -o out.zst && ./sort < magic > piped").Succeeded();

        Assert.Equal([0x1F, 0x8B, 8, 0, .. "\nPAR1\nPAR1\na\nb\n"u8], File.ReadAllBytes(_folder["out.zst"]));
        Assert.Equal(File.ReadAllBytes(_folder["magic"]), File.ReadAllBytes(_folder["piped"]));
    }

    [Theory]
    [InlineData("printf 'b\\na\\n' | ./sort -c", 1, "sort: -:2: disorder: a\n")]
    [InlineData("./sort verify", 2, "sort: cannot read: verify: No such file or directory\n")]
    [InlineData("./sort .", 2, "sort: cannot read: .: Is a directory\n")]
    [InlineData("./sort --parts=2", 2, "sort: unrecognized option '--parts'; see 'sort --help'\n")]
    [InlineData("POSIXLY_CORRECT=1 ./sort /dev/null -o out -r", 2, "sort: cannot read: -r: No such file or directory\n")]
    [InlineData("_POSIX2_VERSION=200112 ./sort -SM +1", 2, "sort: cannot read: +1: No such file or directory\n")]
    [InlineData("./sort --check=x", 1, "sort: invalid --check argument 'x'; give one of diagnose-first, quiet, silent\n")]
    public void Faults_have_the_name_and_the_exit_codes_of_gnu_sort(string script, int exitCode, string error)
    {
        var result = Shell(script);

        Assert.Equal((exitCode, error), (result.ExitCode, result.Error));
    }

    [SkippableTheory]
    [InlineData("ln d/f other", "./sort -T t d/f -o d/f", "a\na\nb\n")]
    [InlineData("ln d/f other", "./sort -T t -u -o d/f < d/f", "a\nb\n")]
    [InlineData("ln d/f other", "echo c | ./sort -T t -m d/f - -o d/f", "b\na\na\nc\n")]
    [InlineData("chmod 555 d", "./sort -T t d/f -o d/f", "a\na\nb\n")]
    public void An_output_that_a_rename_cannot_stand_for_is_written_in_place(string setup, string command, string expected)
    {
        var user = Environment.IsPrivilegedProcess ? "setpriv --bounding-set -all --inh-caps -all" : "";
        Skip.IfNot(OperatingSystem.IsLinux() && Shell($"{user} true").ExitCode == 0, "It needs Linux, and setpriv as root.");

        var inodes = Shell(
            $"mkdir d t; printf 'b\\na\\na\\n' > d/f; {setup}; stat -c %i d/f; {user} bash -c '{command}' && stat -c %i d/f; chmod 755 d");

        Assert.True(inodes.Succeeded().Output.Split('\n') is [var before, var after, ""] && before == after);
        Assert.Equal(expected, File.ReadAllText(_folder["d/f"]));
        Assert.Empty(Directory.GetFileSystemEntries(_folder["t"]));
    }

    [SkippableFact]
    public void An_input_that_grows_is_not_written_in_place()
    {
        Skip.IfNot(OperatingSystem.IsLinux());

        // More than a pipe holds, so that the sort has begun when the line is added.
        var result = Shell("printf 'b\\na\\n' > f; ln f other; { seq 100000; echo c >> f; } | ./sort f - -o f");

        Assert.Equal(2, result.ExitCode);
        Assert.Contains("f changed", result.Error);
        Assert.Equal("b\na\nc\n", File.ReadAllText(_folder["f"]));
    }

    [Fact]
    public void The_help_has_only_the_flags_of_gnu_sort()
    {
        var help = Shell("./sort --help").Succeeded().Output;

        Assert.StartsWith("Usage: sort ", help);
        Assert.Contains("--random-source", help);
        Assert.DoesNotMatch("--parts|compressed", help);
    }

    public void Dispose() => _folder.Dispose();

    private ProcessResult Shell(string script) => HistoSortProcess.Shell(_folder, script);
}
