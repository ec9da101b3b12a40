using System.Text.Json;
using HistoSort.Host.Terminal;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

public sealed class ReportTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void The_report_describes_a_spilled_job_in_every_field()
    {
        Run("generate", "-n900", "-o", _folder["in"]);

        Run(
            "sort",
            _folder["in"],
            "-o",
            _folder["out"],
            "--parts=3",
            "--split-size=8K",
            "-S1b",
            "--report",
            _folder["r.json"],
            "--report",
            _folder["r.html"]);

        var report = JsonDocument.Parse(File.ReadAllText(_folder["r.json"])).RootElement;
        Assert.All(
            typeof(SortReport).GetProperties(),
            field => Assert.True(report.TryGetProperty(JsonNamingPolicy.CamelCase.ConvertName(field.Name), out _), field.Name));
        Assert.Equal((1, 900), (report.GetProperty("version").GetInt32(), report.GetProperty("records").GetInt32()));
        Assert.True(report.GetProperty("spilledBytes").GetInt64() >= 80_000);
        Assert.Equal(
            [(300, 30_000), (300, 30_000), (300, 30_000)],
            report.GetProperty("parts").EnumerateArray()
                .Select(part => (part.GetProperty("records").GetInt32(), part.GetProperty("bytes").GetInt32())));
        Assert.Equal(0, report.GetProperty("rounds").EnumerateArray().Last().GetProperty("open").GetInt32());
        Assert.True(report.GetProperty("phases").GetProperty("run").GetDouble() > 0);
        Assert.Contains("<html", File.ReadAllText(_folder["r.html"]));
    }

    [Fact]
    public async Task Compressed_temporary_files_are_smaller_and_change_no_byte()
    {
        Run("generate", "-n40000", "--shape=urls", "-o", _folder["in"]);
        await using var cluster = await TestCluster.StartAsync(1, memory: 1 << 20);
        long Spilled(string output, params string[] flags)
        {
            Run(["sort", _folder["in"], "-o", _folder[output], "-S1b", "--report", _folder["r.json"], .. flags]);
            Assert.Equal(File.ReadAllText(_folder["plain"]), File.ReadAllText(_folder[output]));
            return JsonDocument.Parse(File.ReadAllText(_folder["r.json"])).RootElement.GetProperty("spilledBytes").GetInt64();
        }

        var plain = Spilled("plain");

        Assert.InRange(Spilled("here", "--compress-temp"), 1, plain / 2);
        Assert.InRange(Spilled("gnu", "--compress-program=gzip"), 1, plain / 2);
        Assert.InRange(Spilled("there", ["--compress-temp", .. cluster.Flags]), 1, plain / 2);
    }

    [Theory]
    [InlineData("missing/r.json", "cannot write")]
    [InlineData("in", "would replace an input")]
    [InlineData("out", "would replace an input or the output")]
    public void A_bad_report_path_is_refused_before_the_sort(string path, string reason)
    {
        var refusal = Assert.Throws<SortException>(() =>
            Run("sort", _folder.Write("in", "a\n"), "-o", _folder["out"], "--report", _folder[path]));

        Assert.Contains(reason, refusal.Message);
        Assert.Equal([_folder["in"]], Directory.GetFileSystemEntries(_folder.Path));
    }

    [Fact]
    public void The_progress_bar_shows_phase_rate_and_time_left_and_wipes_itself()
    {
        var (drawn, clock) = (new List<string>(), new SteppedClock());
        using var bar = new ProgressBar(drawn.Add, clock, lastPhase: SortPhase.Partition);

        bar.Report(new SortProgress(SortPhase.Run, 0, 400_000_000));
        clock.Seconds = 25;
        bar.Report(new SortProgress(SortPhase.Run, 100_000_000, 400_000_000));
        bar.Report(new SortProgress(SortPhase.Run, 100_000_001, 400_000_000));
        clock.Seconds = 50;
        bar.Report(new SortProgress(SortPhase.Merge, 1, 2));

        const string Line = "run       [#####---------------]  25%  4.0 MB/s  1:15 left";
        Assert.Equal([$"\r{Line}", $"\r{new string(' ', Line.Length)}\r"], drawn);
    }

    [Fact]
    public void The_progress_bar_fits_any_terminal_also_one_that_shrinks()
    {
        var (drawn, clock, columns) = (new List<string>(), new SteppedClock(), 70);
        using var bar = new ProgressBar(drawn.Add, clock, SortPhase.Commit, () => columns);
        for (; columns > 0; columns--)
        {
            foreach (var total in (long?[])[null, 400_000_000])
            {
                clock.Seconds++;
                bar.Report(new SortProgress(SortPhase.Run, 100_000_000, total));

                Assert.InRange(drawn[^1].TrimStart('\r').Length, Math.Min(4, columns - 1), columns - 1);
            }

            Assert.True(columns < 5 || drawn[^1].Contains("25%", StringComparison.Ordinal));
        }

        Assert.Equal(140, drawn.Count);
    }

    private sealed class SteppedClock : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
