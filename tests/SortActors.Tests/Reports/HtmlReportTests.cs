using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using HistoSort.Diagnostics;

namespace HistoSort.Tests.Reports;

public class HtmlReportTests
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    [Fact]
    public void Text_from_the_input_never_becomes_markup()
    {
        const string Hostile = "</title><script>\"'{0}&";
        var page = Render(new SortReport
        {
            Parts = [new PartReport(1, 1) { FirstKey = Hostile, LastKey = "a\0\u202E\n\ud800" }],
            Timeline = [new TaskReport(Hostile, SortPhase.Run, default, Second)],
            Inferred = new Dictionary<string, string> { [Hostile] = Hostile },
            Warnings = [Hostile],
        });

        Assert.DoesNotContain("<script", page, StringComparison.Ordinal);
        Assert.Equal(5, Count(page, "&lt;/title&gt;&lt;script&gt;&quot;&#39;{0}&amp;"));
        Assert.Contains("a\\u0000\\u202E\\n\uFFFD", page, StringComparison.Ordinal);
    }

    [Fact]
    public void Parts_intervals_spills_and_recoveries_are_each_drawn_in_any_culture()
    {
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = new NumberFormatInfo { NumberDecimalSeparator = "," } };
        var page = Render(new SortReport
        {
            Records = 7,
            Phases = new Dictionary<SortPhase, TimeSpan> { [SortPhase.Partition] = Second },
            Parts = [new PartReport(3, 0), new PartReport(4, 0)],
            Rounds = [new RoundReport(4, 2, 3) { Intervals = [(0, 2), (3, 6)] }, new RoundReport(3, 0, 0)],
            Timeline =
            [
                new TaskReport("a", SortPhase.Run, default, Second) { SpilledBytes = 9 },
                new TaskReport("b", SortPhase.Run, Second, Second) { Recovery = true },
            ],
        });

        Assert.Equal(
            [2, 3, 2, 1, 1, 1],
            new[] { "part", "open", "run", "rounds", "spill", "recovery" }.Select(style => Count(page, $"<rect class=\"{style}\"")));
        Assert.DoesNotMatch("=\"\\d+,\\d", page);
        Assert.DoesNotMatch("src=|href=|url\\(|@import", page);
    }

    [Fact]
    public void An_empty_job_gives_a_page_of_real_numbers() =>
        Assert.DoesNotMatch(
            "NaN|Infinity",
            Render(new SortReport { Parts = [new PartReport(0, 0)], Timeline = [new TaskReport("a", SortPhase.Run, default, default)] }));

    [Fact]
    public void The_page_stays_small_for_a_huge_job_and_still_shows_its_largest_part()
    {
        var page = Render(new SortReport
        {
            Parts = [.. Enumerable.Range(0, 100_000)
                .Select(i => new PartReport(i == 77_777 ? 9 : 1, 1) { FirstKey = i == 0 ? new string('k', 1 << 22) : "k" })],
            Timeline = [.. Enumerable.Range(0, 100_000)
                .Select(i => new TaskReport("a", i % 2 == 0 ? SortPhase.Exchange : SortPhase.Merge, i * Second, Second))],
        });

        Assert.InRange(page.Length, 0, 1 << 20);
        Assert.Contains("Part 77777: 9", page, StringComparison.Ordinal);
    }

    private static int Count(string page, string text) => Regex.Count(page, Regex.Escape(text));

    private static string Render(SortReport report)
    {
        using var stream = new MemoryStream();
        HtmlReport.Write(report, stream);
        return Encoding.UTF8.GetString(stream.ToArray());
    }
}
