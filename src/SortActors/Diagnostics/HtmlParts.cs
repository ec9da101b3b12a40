using System.Globalization;
using static HistoSort.Diagnostics.HtmlUnits;
using static HistoSort.Diagnostics.HtmlWriter;

namespace HistoSort.Diagnostics;

/// <summary>The page's part sizes, as bars and as a table with the keys.</summary>
internal static class HtmlParts
{
    private const int MostBars = 1000;
    private const int MostRows = 2000;
    private const int MostRowsUnfolded = 16;
    private const int LongestKey = 120;
    private const double Top = 10;
    private const double Floor = 120;

    public static void Write(HtmlWriter page, IReadOnlyList<PartReport> parts)
    {
        if (parts.Count == 0)
        {
            return;
        }

        page.Write($"<section><h2>{Count(parts.Count, "part")}</h2>");
        Bars(page, "Records", [.. parts.Select(part => part.Records)], size => size.ToString("N0", CultureInfo.InvariantCulture));
        if (parts.Any(part => part.Bytes > 0))
        {
            Bars(page, "Bytes", [.. parts.Select(part => part.Bytes)], Bytes);
        }

        Table(page, parts);
        page.Write($"</section>");
    }

    private static void Bars(HtmlWriter page, string unit, long[] sizes, Func<long, string> spell)
    {
        var largest = sizes.Max();
        var bars = Math.Min(sizes.Length, MostBars);
        var (least, most) = (spell(sizes.Min()), spell(largest));
        page.Write(
            $"<h3>{unit}</h3><p>{(least == most ? most + " in every part" : $"From {least} to {most} a part")}. ",
            $"The dashed line is the mean.");
        if (bars < sizes.Length)
        {
            page.Write($"Each bar shows the largest of about {(double)sizes.Length / bars:#,0.#} parts.");
        }

        page.Write($"</p>");
        page.BeginChart(Floor + 26, $"{unit} in each part");
        double Height(double size) => (Floor - Top) * size / Math.Max(1, largest);
        var pitch = (Width - Left) / bars;
        var gap = pitch < 4 ? 0 : pitch / 6;
        var labelEvery = (bars + 9) / 10;
        for (var bar = 0; bar < bars; bar++)
        {
            var first = (int)((long)bar * sizes.Length / bars);
            var part = Enumerable.Range(first, (int)((bar + 1L) * sizes.Length / bars) - first).MaxBy(index => sizes[index]);
            var x = Left + (bar * pitch);
            page.Box(
                "part", x + (gap / 2), Floor - Height(sizes[part]), pitch - gap, Height(sizes[part]), $"Part {part}: {spell(sizes[part])}");
            if (bar % labelEvery == 0)
            {
                page.Label("middle", x + (pitch / 2), Floor + 14, $"{first}");
            }
        }

        var mean = Floor - Height(sizes.Average());
        page.Line("mean", Left, mean, Width, mean);
        page.Line("grid", Left, Floor, Width, Floor);
        page.Label("end", Left - 10, Top, $"{spell(largest)}");
        page.Label("end", Left - 10, Floor, $"0");
        page.EndChart();
    }

    private static void Table(HtmlWriter page, IReadOnlyList<PartReport> parts)
    {
        var rows = Math.Min(parts.Count, MostRows);
        page.Write(
            $"<details {(rows <= MostRowsUnfolded ? "open" : "")}><summary>Sizes and keys of ",
            $"{(rows < parts.Count ? "the first " + Count(rows, "part") : "each part")}</summary>");
        page.Write(
            $"<table><tr><th>Part</th><th>Records</th><th>Bytes</th><th class=\"text\">First key</th><th class=\"text\">Last ",
            $"key</th></tr>");
        for (var i = 0; i < rows; i++)
        {
            var part = parts[i];
            page.Write(
                $"<tr><td>{i}</td><td>{part.Records:N0}</td><td>{part.Bytes:N0}</td><td ",
                $"class=\"key\">{Shorten(part.FirstKey, LongestKey)}</td><td ",
                $"class=\"key\">{Shorten(part.LastKey, LongestKey)}</td></tr>");
        }

        page.Write($"</table></details>");
    }
}
