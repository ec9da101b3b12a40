using ScottPlot;

namespace HistoSort.Compare.Reporting;

/// <summary>A bar for each race against a peer. On its logarithmic axis a loss points left as far as an equal win points right.</summary>
internal static class Chart
{
    private static readonly Color s_met = Color.FromHex("#2b7bba"), s_missed = Color.FromHex("#e0801f"), s_cold = Color.FromHex("#bfe3f7");

    public static void Draw(string path, IReadOnlyList<Verdict> races)
    {
        using var plot = new Plot();
        var (left, right) = (0.0, 1.0);
        foreach (var (index, race) in races.Index())
        {
            var (times, target) = (Math.Log2(race.Figure!.Value), Math.Log2(race.Target.Bound));
            (left, right) = (Math.Min(left, times), Math.Max(right, Math.Max(times, target)));
            AddBar(plot, -index, times, 0.7, race.IsMet ? s_met : s_missed);
            if (race.ColdFigure is { } cold)
            {
                AddBar(plot, -index, Math.Log2(cold), 0.3, s_cold);
            }

            var mark = plot.Add.Line(target, -index - 0.45, target, -index + 0.45);
            (mark.Color, mark.LineWidth) = (Colors.Black, 2);
        }

        var powers = Enumerable.Range((int)Math.Floor(left), (int)(Math.Ceiling(right) - Math.Floor(left)) + 1)
            .Select(power => (double)power).ToArray();
        plot.Axes.Bottom.SetTicks(powers, [.. powers.Select(power => power < 0 ? $"1/{Math.Pow(2, -power)}×" : $"{Math.Pow(2, power)}×")]);
        plot.Axes.Left.SetTicks(
            [.. races.Select((_, index) => (double)-index)],
            [.. races.Select(race => $"{race.Case.Title}: {race.Measured} {race.Target.Peer}".Replace("`", ""))]);
        plot.Axes.Left.TickLabelStyle.FontSize = plot.Axes.Bottom.TickLabelStyle.FontSize = 13;
        plot.Axes.SetLimits(left - 0.1, right + 0.2, -races.Count + 0.3, 0.7);
        plot.Grid.YAxisStyle.IsVisible = false;
        plot.XLabel("HistoSort's speed over the peer's", 14);
        plot.Legend.ManualItems.AddRange(
        [
            new() { LabelText = "target met", FillColor = s_met },
            new() { LabelText = "target missed", FillColor = s_missed },
            new() { LabelText = "on cold memory", FillColor = s_cold },
            new()
            {
                LabelText = "target",
                MarkerShape = MarkerShape.VerticalBar,
                MarkerSize = 14,
                MarkerColor = Colors.Black,
                MarkerLineWidth = 2,
            },
        ]);
        plot.Legend.Orientation = Orientation.Horizontal;
        plot.ShowLegend(Edge.Bottom);
        plot.Font.Set("DejaVu Sans");
        plot.SavePng(path, 1100, 140 + (28 * Math.Max(races.Count, 3)));
    }

    private static void AddBar(Plot plot, double position, double value, double size, Color color) =>
        plot.Add.Bar(new Bar { Position = position, Value = value, Size = size, LineWidth = 0, FillColor = color }).Horizontal = true;
}
