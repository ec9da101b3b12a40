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
    [InlineData("C", RunMode.OneSplit, 300)]
    [InlineData("C", RunMode.TinySplits, 40)]
    [InlineData("C", RunMode.Spilled, 40)]
    [InlineData("C", RunMode.OnCluster, 8)]
    [InlineData("C.UTF-8", RunMode.OneSplit, 20)]
    [InlineData("en_US.UTF-8", RunMode.OneSplit, 100)]
    [InlineData("en_US.UTF-8", RunMode.TinySplits, 10)]
    [InlineData("de_DE.UTF-8", RunMode.OneSplit, 100)]
    [InlineData("de_DE.UTF-8", RunMode.Spilled, 10)]
    [InlineData("sv_SE.UTF-8", RunMode.OneSplit, 100)]
    [InlineData("sv_SE.UTF-8", RunMode.OnCluster, 4)]
    [InlineData("fr_CA.UTF-8", RunMode.OneSplit, 40)]
    [InlineData("de_DE.ISO-8859-1", RunMode.OneSplit, 40)]
    public void Sorting_gives_the_same_bytes_or_the_same_refusal(string locale, RunMode mode, int cases) =>
        ForCases(cases, (int)mode, locale, (test, folder) => AssertSorts(test.Flags, test.Inputs, locale, mode, folder));

    [SkippableTheory]
    [InlineData("C", RunMode.OneSplit, 30)]
    [InlineData("C", RunMode.OnCluster, 2)]
    [InlineData("en_US.UTF-8", RunMode.Spilled, 10)]
    public void Shuffling_by_one_source_gives_the_same_bytes(string locale, RunMode mode, int cases) => ForCases(
        cases,
        stream: 12,
        locale,
        (test, folder) => AssertSorts(
            [.. test.Flags, "--random-source", folder.Write("source", $"{test.Inputs[0].Length:x20}")], test.Inputs, locale, mode, folder),
        isShuffled: true);

    [SkippableTheory, InlineData("C", 30), InlineData("sv_SE.UTF-8", 15)]
    public void Merging_gives_the_same_bytes(string locale, int cases) => ForCases(cases, stream: 10, locale, (test, folder) =>
    {
        var sorted = Array.ConvertAll(
            folder.WriteInputs(test.Inputs), path => Gnu(locale, [.. test.Flags.Where(flag => flag != "-u"), path]).OutputBytes);
        if (Gnu(locale, ["-m", .. test.Flags, .. folder.WriteInputs(sorted)]) is { ExitCode: 0 } gnu)
        {
            AssertSame(gnu.OutputBytes, Sort(["-m", .. test.Flags, .. Flags(locale)], sorted));
        }
    });

    [SkippableTheory, InlineData("C", 30), InlineData("de_DE.UTF-8", 30)]
    public void Checking_gives_the_same_verdict(string locale, int cases) => ForCases(cases, stream: 11, locale, (test, folder) =>
    {
        // Sorted stably, it passes or fails by the last resort and by -u alone.
        var stable = Gnu(locale, ["-s", .. test.Flags.Where(flag => flag != "-u"), .. folder.WriteInputs(test.Inputs)]);
        if (stable.ExitCode == 0)
        {
            string[] args = ["-C", .. test.Flags, folder.Write("stable", stable.OutputBytes)];
            Assert.Equal(Gnu(locale, args).ExitCode, Run(["sort", .. args, .. Flags(locale)]));
        }
    });

    [SkippableTheory, InlineData("C"), InlineData("en_US.UTF-8"), InlineData("de_DE.UTF-8"), InlineData("sv_SE.UTF-8")]
    public void A_link_named_sort_gives_the_same_bytes_and_exit_code(string locale) => ForCases(3, stream: 13, locale, (test, folder) =>
    {
        string[] args = [.. test.Flags, .. folder.WriteInputs(test.Inputs)];
        var (gnu, link) = (Gnu(locale, args), HistoSortProcess.RunProgram("env", [$"LC_ALL={locale}", folder.SortLink(), .. args], []));

        Assert.Equal((gnu.ExitCode, gnu.Error is ""), (link.ExitCode, link.Error is ""));
        AssertSame(gnu.OutputBytes, link.OutputBytes);
    });

    private static void AssertSorts(string[] flags, byte[][] inputs, string locale, RunMode mode, TempFolder folder)
    {
        var gnu = Gnu(locale, [.. flags, .. folder.WriteInputs(inputs)]);
        if (gnu.ExitCode == 0)
        {
            AssertSame(gnu.OutputBytes, Sort([.. flags, .. Flags(locale), .. mode.Flags()], inputs));
        }
        else
        {
            Assert.Throws<SortException>(() => Sort([.. flags, .. Flags(locale)], inputs));
        }
    }

    private static void ForCases(int usual, int stream, string locale, Action<RandomCase, TempFolder> check, bool isShuffled = false)
    {
        Skip.IfNot(GnuSort.IsInstalled, "GNU sort 9.1 or later is not installed.");
        Locales.Require(locale);
        var cases = Environment.GetEnvironmentVariable("HISTOSORT_GNU_CASES") is { } count
            ? int.Parse(count, CultureInfo.InvariantCulture)
            : usual;
        using var folder = new TempFolder();
        foreach (var seed in Enumerable.Range(stream * 1_000_000, cases))
        {
            var test = new RandomCase(seed, isLocal: locale != "C", isShuffled);
            var failure = Record.Exception(() => check(test, folder));
            Assert.True(failure is null, $"seed {seed}, sort {string.Join(' ', test.Flags)}: {failure}");
        }
    }

    private static string[] Flags(string locale) => locale == "C" ? [] : ["--locale", locale];

    private static void AssertSame(byte[] expected, byte[] actual) =>
        Assert.Equal(Encoding.Latin1.GetString(expected), Encoding.Latin1.GetString(actual));

    private static ProcessResult Gnu(string locale, string[] args) => GnuSort.Run(args, locale: locale);
}
