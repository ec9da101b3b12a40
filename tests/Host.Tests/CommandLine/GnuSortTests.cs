using System.Globalization;
using System.Text;
using static HistoSort.Tests.CommandLine.InProcess;

namespace HistoSort.Tests.CommandLine;

/// <summary>Random flags and nasty inputs against GNU sort itself. HISTOSORT_GNU_CASES sets how many each test tries.</summary>
public sealed class GnuSortTests
{
    [Theory]
    [InlineData("sort (GNU coreutils) 9.1\n", true)]
    [InlineData("sort (GNU coreutils) 9.10\n", true)]
    [InlineData("sort (GNU coreutils) 10.0.3-abc\n", true)]
    [InlineData("sort (GNU coreutils) 8.32\n", false)]
    [InlineData("sort (uutils coreutils) 9.9\n", false)]
    public void Any_gnu_release_from_9_1_serves_for_comparison(string version, bool serves) =>
        Assert.Equal(serves, GnuSort.IsSupported(version));

    [Fact]
    public void Where_gnu_releases_differ_we_follow_the_reference() => Assert.All(GnuSort.Differences, difference =>
    {
        var (flags, example) = (new[] { $"-s{difference.Option}" }, Encoding.Latin1.GetString(difference.Example));
        AssertSame(difference.Example, Sort(flags, difference.Example));
        Assert.NotEqual(example, difference.Remove(flags, example));
    });

    [SkippableTheory]
    [InlineData(RunMode.OneSplit, 300)]
    [InlineData(RunMode.TinySplits, 40)]
    [InlineData(RunMode.Spilled, 40)]
    [InlineData(RunMode.OnCluster, 8)]
    public void Sorting_gives_the_same_bytes_or_the_same_refusal(RunMode mode, int cases) => ForCases(cases, (int)mode, (test, folder) =>
    {
        var gnu = Gnu([.. test.Flags, .. folder.WriteInputs(test.Inputs)]);
        if (gnu.ExitCode == 0)
        {
            AssertSame(gnu.OutputBytes, Sort([.. test.Flags, .. mode.Flags()], test.Inputs));
        }
        else
        {
            Assert.Throws<SortException>(() => Sort(test.Flags, test.Inputs));
        }
    });

    [SkippableFact]
    public void Merging_gives_the_same_bytes() => ForCases(30, stream: 10, (test, folder) =>
    {
        var sorted = Array.ConvertAll(
            folder.WriteInputs(test.Inputs), path => Gnu([.. test.Flags.Where(flag => flag != "-u"), path]).OutputBytes);
        if (Gnu(["-m", .. test.Flags, .. folder.WriteInputs(sorted)]) is { ExitCode: 0 } gnu)
        {
            AssertSame(gnu.OutputBytes, Sort(["-m", .. test.Flags], sorted));
        }
    });

    [SkippableFact]
    public void Checking_gives_the_same_verdict() => ForCases(30, stream: 11, (test, folder) =>
    {
        // Sorted stably, it passes or fails by the last resort and by -u alone.
        var stable = Gnu(["-s", .. test.Flags.Where(flag => flag != "-u"), .. folder.WriteInputs(test.Inputs)]);
        if (stable.ExitCode == 0)
        {
            string[] args = ["-C", .. test.Flags, folder.Write("stable", stable.OutputBytes)];
            Assert.Equal(Gnu(args).ExitCode, Run(["sort", .. args]));
        }
    });

    private static void ForCases(int usual, int stream, Action<RandomCase, TempFolder> check)
    {
        Skip.IfNot(GnuSort.IsInstalled, "GNU sort 9.1 or later is not installed.");
        var cases = Environment.GetEnvironmentVariable("HISTOSORT_GNU_CASES") is { } count
            ? int.Parse(count, CultureInfo.InvariantCulture)
            : usual;
        using var folder = new TempFolder();
        foreach (var seed in Enumerable.Range(stream * 1_000_000, cases))
        {
            var test = new RandomCase(seed);
            var failure = Record.Exception(() => check(test, folder));
            Assert.True(failure is null, $"seed {seed}, sort {string.Join(' ', test.Flags)}: {failure}");
        }
    }

    private static void AssertSame(byte[] expected, byte[] actual) =>
        Assert.Equal(Encoding.Latin1.GetString(expected), Encoding.Latin1.GetString(actual));

    private static ProcessResult Gnu(string[] args) => GnuSort.Run(args);
}
