using System.Runtime.Versioning;
using System.Text;
using System.Text.Json;
using static HistoSort.Tests.HistoSortProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>Bad input and bad luck, as a shell meets them.</summary>
[SupportedOSPlatform("linux")]
public sealed class ProcessTests : IDisposable
{
    // The runtime maps its code through a file, which a limit on file sizes would refuse.
    private const string SmallDisk = "export DOTNET_EnableWriteXorExecute=0; ulimit -f 64;";

    private static readonly byte[] Megabyte = Encoding.ASCII.GetBytes(
        string.Concat(Enumerable.Range(0, 10_000).Select(i => $"{i * 7919 % 10_000:D99}\n")));

    private readonly TempFolder _folder = new();

    public ProcessTests() => Skip.IfNot(OperatingSystem.IsLinux(), "These use bash, signals and /proc.");

    public void Dispose() => _folder.Dispose();

    [SkippableFact]
    public void Any_bytes_pass_from_standard_input_to_standard_output_and_any_byte_can_part_fields() => Assert.Equal(
        "\u00c3\0\u00fe1\r\n\u00ff\u00fe2\n",
        Encoding.Latin1.GetString(
            Shell(_folder, @"printf '\xff\xfe2\n\xc3\0\xfe1\r' | histosort sort -t $'\xfe' -k2 -o /dev/stdout").Succeeded().OutputBytes));

    [SkippableFact]
    public void A_missing_file_or_a_bad_flag_gets_one_line_and_leaves_the_output_alone()
    {
        Run("sort", _folder["no\nsuch"], "-o", _folder.Write("out", "old")).Refused("no such", "No such file");
        Run("sort", "--sideways", "-o", _folder["out"]).Refused("--sideways");

        Assert.Equal("old", File.ReadAllText(_folder["out"]));
    }

    [SkippableTheory]
    [InlineData("histosort sort in > /dev/full", "No space left")]
    [InlineData(SmallDisk + "histosort sort in -o out", "cannot write: out")]
    [InlineData(SmallDisk + "histosort sort in -o out -S1b -T spill", "spill")]
    [InlineData("head -c 300M /dev/zero 2> /dev/null | histosort sort -o out", "256 MiB")]
    public void A_full_disk_or_a_giant_record_gets_one_line_and_leaves_nothing_behind(string script, string reason)
    {
        _folder.Write("in", Megabyte);
        _folder.Write("out", "old");
        Directory.CreateDirectory(_folder["spill"]);

        Shell(_folder, script).Refused(reason);

        AssertOnlyOldFiles("in", "out", "spill");
    }

    // The runtime's own pipes take the free descriptors, and must not be taken for the user's.
    [SkippableTheory]
    [InlineData("histosort sort <&-", "standard input")]
    [InlineData("echo a > in; histosort sort in <&- >&-", "standard output")]
    public void A_closed_standard_stream_gets_one_line(string script, string stream) =>
        Shell(_folder, script).Refused(stream, "Bad file descriptor");

    [SkippableFact]
    public void An_output_may_be_an_input_and_keeps_its_mode_and_its_symlink()
    {
        const UnixFileMode Mode = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupExecute;
        File.SetUnixFileMode(_folder.Write("data", "b\na\n"), Mode);
        File.CreateSymbolicLink(_folder["link"], "data");

        InProcess.Run("sort", _folder["link"], "-o", _folder["link"]);

        Assert.Equal(
            ("a\nb\n", Mode, "data"),
            (File.ReadAllText(_folder["data"]), File.GetUnixFileMode(_folder["data"]), new FileInfo(_folder["link"]).LinkTarget));
    }

    [SkippableFact]
    public void Named_pipes_work_as_inputs_and_as_the_output() =>
        Assert.Equal(
            "a\nb\nc\n",
            Shell(_folder, "mkfifo out; histosort sort <(echo c; echo a) <(echo b) -o out & cat out; wait $!").Succeeded().Output);

    [SkippableTheory]
    [InlineData("sort in in in")] // More than the pipe holds.
    [InlineData("generate -n 1G")]
    public void A_closed_pipe_ends_quietly(string command)
    {
        _folder.Write("in", Megabyte);

        Assert.Equal("141\n", Shell(_folder, $"histosort {command} | head -1 > /dev/null; echo ${{PIPESTATUS[0]}}").Succeeded().Output);
    }

    [SkippableTheory]
    [InlineData("INT", 130)]
    [InlineData("TERM", 143)]
    [InlineData("KILL", 137)]
    public void A_signal_leaves_the_old_output_and_no_spilled_run_which_was_private(string signal, int exitCode)
    {
        var spill = Directory.CreateDirectory(_folder["spill"]).FullName;

        // Tests that run in the background inherit an ignored SIGINT. Only a kill may leave the runtime's own sockets behind.
        using var litter = new TempFolder();
        using var sort = StartProgram(
            "env",
            "--default-signal=INT",
            $"TMPDIR={(signal == "KILL" ? litter.Path : spill)}",
            Executable,
            "sort",
            "-S1M",
            "-T",
            spill,
            "-o",
            _folder.Write("out", "old"));
        string? run;
        do
        {
            sort.Input.Write(Megabyte);
            run = Array.Find(
                Directory.GetFiles($"/proc/{sort.Process.Id}/fd"),
                open => new FileInfo(open).LinkTarget?.StartsWith(spill, StringComparison.Ordinal) == true);
        }
        while (run is null);
        Assert.Equal("600\n", RunProgram("stat", ["-Lc%a", run], []).Output);

        sort.Signal(signal);

        var result = sort.Wait();
        Assert.Equal((exitCode, "", ""), (result.ExitCode, result.Output, result.Error));
        AssertOnlyOldFiles("out", "spill");
    }

    [SkippableTheory]
    [InlineData("")]
    [InlineData("-m")]
    public void Two_thousand_files_need_few_descriptors(string flag)
    {
        var lines = Enumerable.Range(0, 2000).Select(i => $"{i}\n").ToList();
        lines.ForEach(line => _folder.Write(line.TrimEnd() + ".txt", line));

        Assert.Equal(string.Concat(lines), Shell(_folder, $"ulimit -n 256; histosort sort -n {flag} *.txt").Succeeded().Output);
    }

    [SkippableFact]
    public void A_check_names_the_first_disorder_as_gnu_sort_does()
    {
        var result = Pipe("head\na\nc\nb\na\n", "sort", "-c", "--header=1");

        Assert.Equal((1, "", "histosort: -:4: disorder: b\n"), (result.ExitCode, result.Output, result.Error));
    }

    [SkippableFact]
    public void Verify_prints_its_verdict_and_the_benchmark_checksum()
    {
        var result = Pipe("123456789", "verify", "--format=records", "--record-size=9").Succeeded();

        Assert.Equal("-: ok: 1 record in order\nChecksum: cbf43926\n", result.Output);
    }

    [SkippableFact]
    public void Quantiles_print_as_records_or_as_json()
    {
        _folder.Write("in", string.Concat(Enumerable.Range(1, 100).Select(i => $"row {101 - i}\n")));

        var output = Shell(_folder, "histosort quantiles --at 0,0.99 -k2n in && histosort quantiles --at=0.5 --json -k2n in")
            .Succeeded().Output.Split('\n', 3);

        Assert.Equal(["0\trow 1", "0.99\trow 99"], output[..2]);
        Assert.Equal("""[{"at":0.5,"rank":49,"key":"50","record":"row 50"}]""", JsonSerializer.Serialize(JsonDocument.Parse(output[2])));
    }

    [SkippableFact]
    public void Help_and_version_go_to_standard_output()
    {
        Assert.Contains("--keep-keys", Run("sort", "--help").Succeeded().Output);
        Assert.Matches(@"^histosort \d+\.\d+\.\d+\n$", Run("--version").Succeeded().Output);
    }

    private void AssertOnlyOldFiles(params string[] names)
    {
        Assert.Equal("old", File.ReadAllText(_folder["out"]));
        Assert.Equal(
            names, Directory.GetFileSystemEntries(_folder.Path, "*", SearchOption.AllDirectories).Select(Path.GetFileName).Order());
    }
}
