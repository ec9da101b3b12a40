using HistoSort.Compare.Cases;

namespace HistoSort.Compare.Reporting;

/// <summary>Writes the results into performance.md, between two markers. The prose around them stays.</summary>
internal static class Page
{
    private const string Begin = "<!-- begin: written by bench/Compare -->", End = "<!-- end: written by bench/Compare -->";
    private const string ChartFile = "performance.png";

    /// <summary>Returns the page's path.</summary>
    public static string Write(string folder, ResultStore results)
    {
        var path = Path.Combine(folder, "performance.md");
        var page = File.Exists(path) ? File.ReadAllText(path) : $"# Performance\n\n{Begin}\n{End}\n";
        if (page.Split(Begin) is not [var before, var rest] || rest.Split(End) is not [_, var after])
        {
            throw new BenchException($"{path}: it needs the line {Begin} and after it the line {End}, once each");
        }

        var verdicts = Catalog.All.SelectMany(test => Verdict.Of(test, results[test.Name])).ToList();
        var races = verdicts.FindAll(verdict => verdict is { Case.IsHeadline: true, Target.Peer: not null, Figure: not null });
        Chart.Draw(Path.Combine(folder, ChartFile), races);
        string[] lines =
        [
            Begin,
            "",
            $"![Times as fast as each peer, on warm and on cold memory, with the targets]({ChartFile})",
            "",
            .. Table(verdicts.Where(verdict => verdict.Case.IsHeadline || !verdict.IsMet)),
            $"{verdicts.Count(verdict => verdict.IsMet)} of {verdicts.Count} targets are met. The table has the main ones and all that are "
                + "missed. [performance.json](performance.json) has every target, and each command's time, CPU time and peak memory.",
            "",
            .. Conditions(results),
            End,
        ];
        File.WriteAllText(path, before + string.Join('\n', lines) + after);
        return path;
    }

    private static IEnumerable<string> Conditions(ResultStore results)
    {
        var groups = Catalog.All.Where(test => results[test.Name] is not null)
            .GroupBy(test => (results[test.Name]!.Machine, results[test.Name]!.Date, results[test.Name]!.Scale))
            .OrderByDescending(group => group.Count());
        foreach (var (index, group) in groups.Index())
        {
            var (machine, date, scale) = group.Key;
            var which = index == 0 ? "Measured" : $"Except for {string.Join(", ", group.Select(test => $"`{test.Name}`"))}, measured";
            yield return $"{which} on {date:yyyy-MM-dd}{(scale == 1 ? "" : $", **with inputs {scale} times the stated size**,")} on "
                + $"{machine}.";
            yield return "";
        }
    }

    private static IEnumerable<string> Table(IEnumerable<Verdict> verdicts)
    {
        yield return Row("work", "figure", "measured", "on cold memory", "target", "");
        yield return Row("---", "---", "---:", "---:", "---:", "---");
        foreach (var ofCase in verdicts.GroupBy(verdict => verdict.Case.Name))
        {
            foreach (var (index, verdict) in ofCase.Index())
            {
                var (work, outcome) = (index == 0 ? verdict.Case.Title : "", verdict.IsMet ? "" : verdict.Outcome);
                yield return Row(work, verdict.Target.Label, verdict.Measured, verdict.MeasuredCold, verdict.Wanted, outcome);
            }
        }

        yield return "";
    }

    private static string Row(params string[] cells) => $"| {string.Join(" | ", cells)} |";
}
