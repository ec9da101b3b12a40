using System.Text.Json;

namespace HistoSort.Tests.CommandLine;

public sealed class ResumeTests : IDisposable
{
    private const int Parts = 200;

    private readonly TempFolder _temp = new();

    [SkippableFact]
    public void After_kill_9_in_the_merge_the_same_command_goes_on()
    {
        Skip.If(OperatingSystem.IsWindows(), "It needs signals.");
        var input = _temp.Write("in.txt", string.Concat(Enumerable.Range(0, 400_000).Select(i => $"{i * 7919L % 400_009:D9} a line\n")));
        string[] clean = ["sort", input, "--parts", $"{Parts}", "-S", "4M", "--split-size", "400K"];
        string[] command = [.. clean, "-o", _temp["out.gz"], "--checkpoint", _temp["saved"], "--report", _temp["report.json"]];

        // The job may outrun the kill, and is then tried again.
        for (var tries = 0; !KillInMerge(command); tries++)
        {
            Assert.InRange(tries, 0, 20);
            Directory.Delete(_temp["out.gz"], recursive: true);
        }

        HistoSortProcess.Run(command).Succeeded();

        var report = JsonDocument.Parse(File.ReadAllText(_temp["report.json"])).RootElement;
        Assert.Equal(report.GetProperty("splits").GetInt32(), report.GetProperty("resumedSplits").GetInt32());
        Assert.InRange(report.GetProperty("resumedParts").GetInt32(), 1, Parts - 1);
        Assert.False(Directory.Exists(_temp["saved"]));
        Assert.Equal(0, InProcess.Run([.. clean, "-o", _temp["clean.gz"]]));
        Assert.Equal(Content("clean.gz"), Content("out.gz"));
    }

    [Fact]
    public void A_pipe_is_refused() =>
        HistoSortProcess.Pipe("b\na\n", "sort", "--checkpoint", _temp["saved"]).Refused("standard input", "--checkpoint");

    public void Dispose() => _temp.Dispose();

    private IEnumerable<string> Content(string folder) =>
        Directory.GetFileSystemEntries(_temp[folder]).Order().Select(path => Convert.ToBase64String(File.ReadAllBytes(path)));

    private int SavedParts()
    {
        try
        {
            return Directory.GetDirectories(_temp["saved"], "parts", SearchOption.AllDirectories).Sum(at => Directory.GetFiles(at).Length);
        }
        catch (DirectoryNotFoundException)
        {
            return 0;
        }
    }

    private bool KillInMerge(string[] command)
    {
        using var job = HistoSortProcess.Start(command);
        Assert.True(SpinWait.SpinUntil(() => job.Process.HasExited || SavedParts() >= Parts / 4, HistoSortProcess.Patience));
        job.Process.Kill();
        var isInTime = job.Wait().ExitCode == 128 + 9 && SavedParts() is >= Parts / 4 and < Parts
            && !File.Exists(_temp["out.gz/_manifest.json"]);
        if (!isInTime && Directory.Exists(_temp["saved"]))
        {
            Directory.Delete(_temp["saved"], recursive: true);
        }

        return isInTime;
    }
}
