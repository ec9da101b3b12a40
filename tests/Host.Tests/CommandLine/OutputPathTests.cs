using System.Runtime.Versioning;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>What a replaced file keeps, and the paths that are refused before any work.</summary>
[SupportedOSPlatform("linux")]
public sealed class OutputPathTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public OutputPathTests()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "These use bash and Linux's file attributes.");
        _folder.Write("in", "b\na\n");
    }

    // .NET cannot remove a name that is not UTF-8.
    public void Dispose()
    {
        Shell(_folder, "rm -rf ./*");
        _folder.Dispose();
    }

    [SkippableTheory]
    [InlineData("out", "-o out", "setfacl -m u:1234:rw,g::- $f")]
    [InlineData("out", "-o out", "setfacl -d -m u:1234:rw .")]
    [InlineData("dir/part-00000.txt", "-o dir --parts 1 --overwrite", "setfacl -m u:1234:r,o::- $f")]
    public void A_replaced_file_keeps_its_owner_its_attributes_and_its_ACL_or_lack_of_one(string file, string flags, string acl)
    {
        var made = Shell(_folder, $"f={file}; mkdir dir; echo old > $f; chown 12:34 $f; setfattr -n user.origin -v survey $f && {acl}");
        Skip.IfNot(made.ExitCode == 0, "It needs setfacl, setfattr and a file system that has them.");
        string Metadata() => Shell(_folder, $"stat -c '%a %u %g' {file}; getfattr -d -m - {file}").Succeeded().Output;
        var before = Metadata();

        Shell(_folder, $"histosort sort in {flags}").Succeeded();

        Assert.Equal(("a\nb\n", before), (File.ReadAllText(_folder[file]), Metadata()));
    }

    [SkippableFact]
    public void Other_hard_links_keep_the_old_bytes_and_a_warning_says_so()
    {
        var result = Shell(_folder, "ln in link; histosort sort in -o in; cat in link");

        Assert.Equal("a\nb\nb\na\n", result.Output);
        Assert.Matches(@"\Ahistosort: warning: in was replaced .* hard links .*\n\z", result.Error);
    }

    // Root may write anywhere, unless it gives up its capabilities.
    [SkippableTheory]
    [InlineData("", "-o missing/out", "No such file")]
    [InlineData("", "-m -o missing/out", "No such file")]
    [InlineData("mkdir -m 555 shut", "-o shut/out", "Permission denied")]
    [InlineData("mkdir -m 555 shut", "-o shut/out --parts 2", "Permission denied")]
    [InlineData("mkfifo -m 444 pipe", "-o pipe", "Permission denied")]
    [InlineData("", "-o . --parts 2", "not empty")]
    public void An_output_that_cannot_be_written_is_refused_before_any_input_is_read(string setup, string flags, string reason)
    {
        var user = Environment.IsPrivilegedProcess ? "setpriv --bounding-set -all --inh-caps -all" : "";
        Skip.IfNot(Shell(_folder, $"{user} true").ExitCode == 0, "As root it needs setpriv.");

        var result = Shell(_folder, $"{setup}\ncat in | {{ {user} histosort sort {flags}; code=$?; cat; exit $code; }}");

        result.Refused(reason);
        Assert.Equal("b\na\n", result.Output);
    }

    [SkippableTheory]
    [InlineData("histosort sort in -o $bad")]
    [InlineData("histosort sort in --parts 2 -ro$bad")]
    [InlineData("histosort sort in --report=$bad.json")]
    [InlineData("histosort sort $bad")]
    [InlineData("histosort verify in --against $bad")]
    [InlineData("printf '%s\\0' $bad | histosort sort --files0-from -")]
    [InlineData("ln -s $bad link; histosort sort in -o link")]
    [InlineData("mkdir d$bad; cd d$bad; histosort generate -n 1 -o out")]
    public void A_name_that_is_not_UTF8_is_refused_and_never_taken_for_another(string script)
    {
        _folder.Write("caf\uFFFD", "another file\n");

        Shell(_folder, @"bad=$'caf\xe9'; " + script).Refused("not UTF-8");

        Assert.Equal("another file\n", File.ReadAllText(_folder["caf\uFFFD"]));
    }

    [SkippableFact]
    public void A_name_may_hold_the_replacement_character_itself()
    {
        Shell(_folder, @"histosort sort in -t $'\xfe' -o $'caf\xef\xbf\xbd'").Succeeded();

        Assert.Equal("a\nb\n", File.ReadAllText(_folder["caf\uFFFD"]));
    }
}
