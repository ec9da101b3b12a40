using ScottPlot;
using ScottPlot.Plottables;
using ScottPlot.TickGenerators;

namespace HistoSort.Figures;

/// <summary>The look that all figures share.</summary>
internal static class Chart
{
    /// <summary>Okabe and Ito's colours, which colour-blind readers can tell apart.</summary>
    public static readonly Color[] Palette = Color.FromHex(["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]);

    public static readonly Color Ink = Color.FromHex("#1C2430");

    public static Plot Create(string title, string x, string y)
    {
        Fonts.Default = "DejaVu Sans";
        var plot = new Plot();
        plot.Title(title, 19);
        plot.XLabel(x, 16);
        plot.YLabel(y, 16);
        plot.Axes.Color(Ink);
        foreach (var axis in new IAxis[] { plot.Axes.Bottom, plot.Axes.Left })
        {
            axis.Label.Bold = false;
            axis.TickLabelStyle.FontSize = 14;
        }

        plot.Axes.Top.FrameLineStyle.Width = plot.Axes.Right.FrameLineStyle.Width = 0;
        plot.Grid.MajorLineColor = Color.FromHex("#E8EBEF");
        plot.Legend.FontSize = 14;
        plot.Legend.ShadowColor = Colors.Transparent;
        plot.Legend.OutlineColor = Color.FromHex("#D0D5DC");
        plot.Layout.Fixed(new PixelPadding(90, 45, 65, 50));
        return plot;
    }

    /// <summary>Adds a line with markers, and prints its points so that they can be quoted.</summary>
    public static Scatter Series(
        this Plot plot, string name, Color color, IEnumerable<(double X, double Y)> points, bool logX = false, bool logY = false)
    {
        var values = points.ToArray();
        Console.WriteLine(
            $"{plot.Axes.Left.Label.Text}; {name}: {string.Join("  ", values.Select(point => $"{point.X:G7}:{point.Y:G3}"))}");
        var series = plot.Add.Scatter(
            Array.ConvertAll(values, point => new Coordinates(logX ? Math.Log2(point.X) : point.X, logY ? Math.Log2(point.Y) : point.Y)),
            color);
        (series.LegendText, series.LineWidth, series.MarkerSize) = (name, 2, 7);
        return series;
    }

    /// <summary>Shows a series as open markers with no line.</summary>
    public static void AsMarks(this Scatter series, MarkerShape shape) =>
        (series.LineWidth, series.MarkerShape, series.MarkerSize, series.MarkerLineWidth) = (0, shape, 15, 2);

    /// <summary>Labels an axis whose coordinates are logarithms to base 2.</summary>
    public static void LogTicks(this IAxis axis, double[] values, Func<double, string>? label = null) =>
        axis.TickGenerator = new NumericManual(Array.ConvertAll(values, Math.Log2), [.. values.Select(label ?? (value => $"{value:N0}"))]);

    /// <summary>Saves plots side by side.</summary>
    public static void Save(Plot[] plots, string path)
    {
        var figure = new Multiplot { Layout = new ScottPlot.MultiplotLayouts.Columns() };
        figure.Subplots.RemoveAt(0);
        Array.ForEach(plots, figure.AddPlot);
        figure.SavePng(path, plots.Length == 1 ? 1100 : 1400, 600);
    }
}
