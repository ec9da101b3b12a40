using System.Runtime.Versioning;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>Real signals and errors at chosen system calls of the built command, which strace injects.</summary>
[SupportedOSPlatform("linux")]
public sealed class CommitProcessTests : IDisposable
{
    // The commit renames its journal, then the old manifest and 20 old parts, then 20 new parts and the new manifest.
    private const string OntoItself = "histosort sort -r out/part-* -o out --parts 20 --overwrite";
    private const string Renames = "?rename,?renameat";

    private static readonly string[] s_lines = [.. Enumerable.Range(100, 200).Select(i => $"{i}\n")];

    private readonly TempFolder _folder = new();

    public CommitProcessTests()
    {
        Skip.IfNot(OperatingSystem.IsLinux() && Shell(_folder, "strace -o /dev/null true").ExitCode == 0, "These need strace.");
        InProcess.Run("sort", _folder.Write("in", string.Concat(s_lines)), "-o", _folder["out"], "--parts=20");
    }

    public void Dispose() => _folder.Dispose();

    [SkippableTheory]
    [InlineData(10, "histosort verify out --against in")]
    [InlineData(30, "histosort sort out/part-000{00..19}.txt | cmp - in")]
    [InlineData(22, "histosort sort in -o out/other && rm out/other")]
    [InlineData(43, "histosort sort -r in -o out --parts 20 --overwrite")]
    public void The_next_command_finishes_a_commit_that_was_killed(int rename, string next)
    {
        KillAt(rename);

        Shell(_folder, next).Succeeded();

        AssertHoldsOnlyNewParts();
    }

    [SkippableTheory, InlineData(10), InlineData(23), InlineData(30)]
    public void A_pattern_that_met_a_killed_commit_is_refused_and_finds_all_parts_next_time(int rename)
    {
        KillAt(rename);

        Shell(_folder, OntoItself).Refused("middle of a commit", "run the command again");

        AssertHoldsOnlyNewParts();
    }

    [SkippableFact]
    public void A_folder_of_parquet_is_read_whole_though_a_commit_below_it_was_killed()
    {
        InProcess.Run("generate", "-n100", "-o", _folder["in.parquet"]);
        var killed = Traced($"-e inject={Renames}:signal=KILL:when=4", "histosort sort in.parquet --by id -o lake/2024 --parts 4");
        Assert.Equal((137, 2), (killed.ExitCode, Directory.GetFiles(_folder["lake/2024"], "part-*").Length));

        InProcess.Run("sort", _folder["lake"], "--by=id", "-o", _folder["all.parquet"]);

        Run("verify", _folder["all.parquet"], "--by=id", "--against", _folder["in.parquet"]).Succeeded();
    }

    // The slow flushes take longer than the moment that a command otherwise gets to clean up.
    [SkippableTheory, InlineData("INT", "10", 130), InlineData("TERM", "10..11", 143)]
    public void Stop_signals_wait_for_the_end_of_a_commit(string signal, string renames, int exitCode)
    {
        var slow = "-e inject=fsync:delay_enter=100ms:when=23+";

        Assert.Equal(exitCode, Traced($"{slow} -e inject={Renames}:signal={signal}:when={renames}", OntoItself).ExitCode);

        // A second signal waits for the commit too, but not for the old parts to be removed.
        if (renames.Contains("..", StringComparison.Ordinal))
        {
            Array.ForEach(Directory.GetDirectories(_folder["out"]), staging => Directory.Delete(staging, recursive: true));
        }

        AssertHoldsOnlyNewParts();
    }

    [SkippableTheory]
    [InlineData("-e inject=fsync:error=EIO", "histosort sort -r in -o in")]
    [InlineData("-e inject=fsync:error=EIO:when=29", OntoItself)]
    [InlineData("-e inject=syncfs:error=EIO", "histosort sort -r in -o out --parts 100 --overwrite")]
    [InlineData($"-e inject={Renames}:error=EIO:when=30", OntoItself)]
    [InlineData("-P $PWD/copy -e inject=close:error=EIO", "histosort sort in > copy")]
    public void A_flush_rename_or_close_that_fails_gets_one_line_and_changes_nothing(string fault, string command)
    {
        Traced(fault, command).Refused("cannot write", "Input/output error");

        Assert.Equal((string.Concat(s_lines), string.Concat(s_lines)), (File.ReadAllText(_folder["in"]), Parts()));
        Assert.Equal(21, Directory.GetFileSystemEntries(_folder["out"]).Length);
    }

    [SkippableTheory]
    [InlineData("-o new", false)]
    [InlineData("-o new --parts 3", false)]
    [InlineData("-o in", true)]
    [InlineData("-o new --sync", true)]
    [InlineData("--sync > new", true)]
    [InlineData("-o new --parts 3 --sync", true)]
    public void Only_output_that_replaces_data_or_is_synced_is_flushed(string flags, bool flushed)
    {
        Traced("-e trace=fsync,syncfs -e signal=none", $"histosort sort in {flags}").Succeeded();

        Assert.Equal(flushed, File.ReadAllText(_folder["trace"]).Contains("sync", StringComparison.Ordinal));
    }

    // Tests that run in the background inherit an ignored SIGINT. A kill leaves the runtime's own sockets in TMPDIR.
    private ProcessResult Traced(string options, string command) => Shell(
        _folder, $"strace -fqq -o trace -e trace={Renames},fsync,syncfs,close {options} env --default-signal=INT TMPDIR=$PWD {command}");

    private void KillAt(int rename)
    {
        Assert.Equal(137, Traced($"-e inject={Renames}:signal=KILL:when={rename}", OntoItself).ExitCode);
        Assert.False(File.Exists(_folder["out/_manifest.json"]), "The kill came outside the commit.");
    }

    private string Parts() => string.Concat(Directory.GetFiles(_folder["out"], "part-*").Order().Select(File.ReadAllText));

    private void AssertHoldsOnlyNewParts() => Assert.Equal(
        (string.Concat(s_lines.Reverse()), 21), (Parts(), Directory.GetFileSystemEntries(_folder["out"]).Length));
}
