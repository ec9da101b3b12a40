using static HistoSort.Diagnostics.HtmlUnits;
using static HistoSort.Diagnostics.HtmlWriter;

namespace HistoSort.Diagnostics;

/// <summary>The page's timeline: a lane for each processor, with its spills and recoveries marked.</summary>
internal static class HtmlTimeline
{
    private const int MostLabels = 48;
    private const int LongestName = 18;
    private const double Row = 26;

    public static void Write(HtmlWriter page, SortReport report)
    {
        page.Write($"<section><h2>Timeline</h2><ul class=\"legend\">");
        foreach (var phase in Enum.GetValues<SortPhase>())
        {
            page.Write(
                $"<li><i class=\"{Style(phase)}\"></i>{phase} {(report.Phases.TryGetValue(phase, out var time) ? Time(time) : "")}</li>");
        }

        page.Write(
            $"<li><i class=\"spill\"></i>Spilled {Bytes(report.SpilledBytes)}</li><li><i class=\"recovery\"></i>Recovered ",
            $"{Count(report.RecoveredSplits, "split")}</li></ul>");
        if (report.Timeline.Count > 0)
        {
            Chart(page, report.Timeline, InTurn(report.Phases));
        }

        page.Write($"</section>");
    }

    private static string Style(SortPhase phase) => phase.ToString().ToLowerInvariant();

    /// <summary>The job's phases laid end to end.</summary>
    private static List<TaskReport> InTurn(IReadOnlyDictionary<SortPhase, TimeSpan> phases)
    {
        var spans = new List<TaskReport>();
        foreach (var (phase, time) in phases.Where(entry => entry.Value > TimeSpan.Zero).OrderBy(entry => entry.Key))
        {
            spans.Add(new TaskReport("whole job", phase, spans is [.., var last] ? last.Start + last.Duration : default, time));
        }

        return spans;
    }

    private static void Chart(HtmlWriter page, IReadOnlyList<TaskReport> tasks, List<TaskReport> phases)
    {
        // Shorter names first puts processor 2 before processor 10.
        var lanes = tasks.GroupBy(task => task.Processor).OrderBy(lane => lane.Key.Length)
            .ThenBy(lane => lane.Key, StringComparer.Ordinal).ToList();
        var labelEvery = ((lanes.Count - 1) / MostLabels) + 1;
        var row = Row / labelEvery;
        var floor = Row + (lanes.Count * row);
        var end = Math.Max(0.001, tasks.Concat(phases).Max(task => (task.Start + task.Duration).TotalSeconds));
        var scale = (Width - Left) / end;

        page.BeginChart(floor + Row, "What each processor did when");
        var tick = Math.Pow(10, Math.Floor(Math.Log10(end / 2)));
        tick *= end / tick > 10 ? 2 : end / tick < 4 ? 0.5 : 1;
        for (var i = 0; i * tick < end * 0.97; i++)
        {
            var x = Left + (i * tick * scale);
            page.Line("grid", x, 0, x, floor + 4);
            page.Label("middle", x, floor + 14, $"{Time(TimeSpan.FromSeconds(i * tick))}");
        }

        page.Label("end", Left - 10, Row / 2, $"whole job");
        foreach (var phase in phases)
        {
            Draw(page, phase, scale, Row * 0.3, Row * 0.4);
            if (phase.Phase == SortPhase.Partition)
            {
                page.Box(
                    "rounds",
                    Left + (phase.Start.TotalSeconds * scale),
                    Row,
                    phase.Duration.TotalSeconds * scale,
                    floor - Row,
                    $"Every processor samples and ranks");
            }
        }

        for (var i = 0; i < lanes.Count; i++)
        {
            var name = lanes[i].Key;
            if (i % labelEvery == 0)
            {
                // Names in a cluster differ at their ends.
                page.Label("end", Left - 10, (i * row) + (Row * 1.5), $"{(name.Length > LongestName ? "…" + name[^LongestName..] : name)}");
            }

            foreach (var task in Joined(lanes[i], TimeSpan.FromSeconds(2 / scale)))
            {
                Draw(page, task, scale, Row + ((i + 0.12) * row), row * 0.76);
            }
        }

        page.EndChart();
    }

    private static void Draw(HtmlWriter page, TaskReport task, double scale, double y, double height)
    {
        var x = Left + (task.Start.TotalSeconds * scale);
        var width = Math.Max(1, (task.Duration.TotalSeconds * scale) - 0.5);
        var spill = task.SpilledBytes > 0 ? ", spilled " + Bytes(task.SpilledBytes) : "";
        var redone = task.Recovery ? ", redoing lost work" : "";
        FormattableString tip = $"{task.Processor}: {Style(task.Phase)} for {Time(task.Duration)} from {Time(task.Start)}{spill}{redone}";
        page.Box(Style(task.Phase), x, y, width, height, tip);
        if (task.SpilledBytes > 0)
        {
            page.Box("spill", x, y + (height * 0.7), width, height * 0.3, tip);
        }

        if (task.Recovery)
        {
            page.Box("recovery", x, y, width, height * 0.3, tip);
        }
    }

    /// <summary>
    /// Joins like neighbours that are too short to tell apart, so that the page stays small whatever the number of tasks.
    /// </summary>
    private static List<TaskReport> Joined(IEnumerable<TaskReport> lane, TimeSpan grain)
    {
        var joined = new List<TaskReport>();
        var latest = new Dictionary<(SortPhase, bool), int>();
        foreach (var task in lane.OrderBy(task => task.Start))
        {
            var kind = (task.Phase, task.Recovery);
            if (latest.TryGetValue(kind, out var index) && task.Start + task.Duration - joined[index].Start < grain)
            {
                var first = joined[index];
                joined[index] = first with
                {
                    Duration = task.Start + task.Duration - first.Start,
                    SpilledBytes = first.SpilledBytes + task.SpilledBytes,
                };
            }
            else
            {
                latest[kind] = joined.Count;
                joined.Add(task);
            }
        }

        return joined;
    }
}
