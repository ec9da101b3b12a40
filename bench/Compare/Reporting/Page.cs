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

        var verdicts = Catalog.All.SelectMany(test => test.Targets.Select(target => new Verdict(test, target, results[test.Name])))
            .ToList();
        var races = verdicts.FindAll(verdict => verdict.Target.Peer is not null);
        Chart.Draw(Path.Combine(folder, ChartFile), races.FindAll(race => race.Figure is not null));
        string[] lines =
        [
            Begin,
            "",
            .. Conditions(results),
            $"{verdicts.Count(verdict => verdict.IsMet)} of {verdicts.Count} targets are met.",
            "",
            "## Against the peers",
            "",
            $"![Times faster than each peer, with the targets]({ChartFile})",
            "",
            .. Targets("peer", "times faster", races),
            "## Memory, scaling and the cluster",
            "",
            .. Targets("figure", "measured", verdicts.Except(races)),
            .. Layouts(results),
            "## Every measurement",
            "",
            .. Measurements(results),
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

    private static IEnumerable<string> Targets(string label, string figure, IEnumerable<Verdict> verdicts) =>
    [
        Row("work", label, figure, "target", "result"),
        Row("---", "---", "---:", "---:", "---"),
        .. verdicts.Select(verdict => Row(verdict.Case.Title, verdict.Target.Label, verdict.Measured, verdict.Wanted, verdict.Outcome)),
        "",
    ];

    private static IEnumerable<string> Layouts(ResultStore results)
    {
        string[] rows =
        [
            .. from test in Catalog.All
               from entry in results[test.Name]?.Measures.Where(entry => entry.Value.FilesRead is not null) ?? []
               let shares = entry.Value.FilesRead!.Select(share => $"`{share.Key}` {Units.Number(100 * share.Value)}%")
               select Row(test.Title, entry.Key, string.Join(", ", shares)),
        ];
        var head = Row("table", "layout", "files that a query for 1% of a column reads");
        return rows.Length == 0 ? [] : ["## Layouts", "", head, Row("---", "---", "---"), .. rows, ""];
    }

    private static IEnumerable<string> Measurements(ResultStore results)
    {
        yield return Row("case", "command", "wall time", "CPU time", "peak memory", "runs");
        yield return Row("---", "---", "---:", "---:", "---:", "---:");
        foreach (var test in Catalog.All)
        {
            var result = results[test.Name];
            var title = $"`{test.Name}`: {test.Title}";
            if (result?.Failure is { } failure)
            {
                yield return Row(title, $"**failed**: `{failure.Replace('`', '\'').Replace("|", "\\|")}`", "", "", "", "");
            }

            foreach (var (index, (name, measure)) in result?.Measures.Index() ?? [])
            {
                yield return Row(
                    index == 0 ? title : "",
                    name,
                    Units.Time(measure.Seconds),
                    Units.Time(measure.CpuSeconds),
                    Units.Memory(measure),
                    $"{measure.Runs}");
            }
        }

        yield return "";
    }

    private static string Row(params string[] cells) => $"| {string.Join(" | ", cells)} |";
}
