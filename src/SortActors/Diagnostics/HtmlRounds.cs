using static HistoSort.Diagnostics.HtmlUnits;
using static HistoSort.Diagnostics.HtmlWriter;

namespace HistoSort.Diagnostics;

/// <summary>The page's picture of the open intervals narrowing, a row for each round.</summary>
internal static class HtmlRounds
{
    private const int MostRows = 40;
    private const double Row = 24;
    private const double Right = 600;
    private const double GaugeWidth = 120;

    /// <summary>Late intervals are far thinner than a pixel.</summary>
    private const double Thinnest = 0.6;

    public static void Write(HtmlWriter page, SortReport report)
    {
        var rounds = report.Rounds;
        page.Write($"<section><h2>Splitter search</h2>");
        if (rounds.Count == 0)
        {
            page.Write($"<p>This job needed no round of sampling.</p></section>");
            return;
        }

        page.Write(
            $"<p>Strategy <b>{report.Strategy.ToString().ToLowerInvariant()}</b> took {Count(rounds.Count, "round")} and ",
            $"{Count(rounds.Sum(round => round.Samples), "sample")}.");
        page.Write(
            $"Each row is the sorted whole. ",
            $"It marks the intervals that were still open after the round, or an even choice of them where there are very many.</p>");
        var rows = Math.Min(rounds.Count, MostRows);
        page.BeginChart((rows + 3) * Row, "Open intervals after each round");
        page.Label("start", Right + 16, Row / 2, $"Open records (log scale)");
        Columns(page, 0, $"Open splitters", $"Samples");
        Intervals(page, 1, $"Start", [(0, report.Records)], report.Records);
        Gauge(page, 1, report.Records, report.Records);
        for (var row = 0; row < rows; row++)
        {
            var number = rows == 1 ? 0 : (int)((long)row * (rounds.Count - 1) / (rows - 1));
            var round = rounds[number];
            Intervals(page, row + 2, $"Round {number + 1}", round.Intervals, report.Records);
            Gauge(page, row + 2, round.OpenRecords, report.Records);
            Columns(page, row + 2, $"{round.Open:N0}", $"{round.Samples:N0}");
        }

        page.Label("start", Left, (rows + 2.4) * Row, $"rank 0");
        page.Label("end", Right, (rows + 2.4) * Row, $"{report.Records:N0}");
        page.EndChart();
        page.Write($"</section>");
    }

    private static void Intervals(
        HtmlWriter page, int row, FormattableString name, IReadOnlyList<(long From, long To)> intervals, long records)
    {
        var scale = (Right - Left) / Math.Max(1, records);
        page.Label("end", Left - 10, (row + 0.5) * Row, name);
        page.Box("lane", Left, (row * Row) + 3, Right - Left, Row - 6, name);
        foreach (var (from, to) in intervals)
        {
            // A hairline between neighbours shows where samples have cut the whole.
            var width = (to - from) * scale;
            page.Box(
                "open",
                Left + (from * scale),
                (row * Row) + 3,
                Math.Max(Thinnest, width - Thinnest),
                Row - 6,
                $"Ranks {from:N0} to {to:N0}");
        }
    }

    /// <summary>Keeps the narrowing in view once every interval is a hairline.</summary>
    private static void Gauge(HtmlWriter page, int row, long open, long records)
    {
        var width = GaugeWidth * Math.Log(1.0 + open) / Math.Log(2.0 + records);
        page.Box("gauge", Right + 16, (row * Row) + 6, width, Row - 12, $"{Count(open, "record")} in open intervals");
        page.Label("start", Right + 20 + width, (row + 0.5) * Row, $"{open:N0}");
    }

    private static void Columns(HtmlWriter page, int row, params FormattableString[] cells)
    {
        for (var i = 0; i < cells.Length; i++)
        {
            page.Label("end", Width - ((cells.Length - 1 - i) * 80), (row + 0.5) * Row, cells[i]);
        }
    }
}
