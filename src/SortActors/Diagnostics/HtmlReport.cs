using System.Globalization;
using System.Text;
using HistoSort.Platform;

namespace HistoSort.Diagnostics;

/// <summary>A job's report as one page that loads nothing and runs no script.</summary>
internal static class HtmlReport
{
    /// <summary>Writes the page in UTF-8 and leaves the stream open.</summary>
    public static void Write(SortReport report, Stream destination)
    {
        using var writer = new StreamWriter(destination, new UTF8Encoding(false), 1 << 16, leaveOpen: true);
        var page = new HtmlWriter(writer);
        page.Write($"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>HistoSort report</title>
            <style>
            """);
        writer.Write(Resources.Text("HtmlReport.css"));
        page.Write($"</style></head><body><main>");
        Summary(page, report);
        HtmlParts.Write(page, report.Parts);
        HtmlRounds.Write(page, report);
        HtmlTimeline.Write(page, report);
        Inferred(page, report);
        page.Write($"</main></body></html>");
    }

    private static void Summary(HtmlWriter page, SortReport report)
    {
        page.Write($"<h1>HistoSort report</h1>");
        page.Write(
            $"<p>{HtmlUnits.Count(report.Splits, "split")} on {HtmlUnits.Count(report.Processors, "processor")} of ",
            $"{HtmlUnits.Count(report.Nodes, "node")}.</p>");
        foreach (var warning in report.Warnings)
        {
            page.Write($"<p class=\"warning\">{warning}</p>");
        }

        (string Name, string Value)[] facts =
        [
            ("Records", report.Records.ToString("N0", CultureInfo.InvariantCulture)),
            ("Time", HtmlUnits.Time(TimeSpan.FromTicks(report.Phases.Values.Sum(time => time.Ticks)))),
            ("Largest part over the mean", report.Imbalance.ToString("+0.###%", CultureInfo.InvariantCulture)),
            ("Spilled", HtmlUnits.Bytes(report.SpilledBytes)),
            ("Exchanged", HtmlUnits.Bytes(report.ExchangedBytes)),
            ("Recovered splits", report.RecoveredSplits.ToString("N0", CultureInfo.InvariantCulture)),
            ("Resumed splits, parts", string.Create(CultureInfo.InvariantCulture, $"{report.ResumedSplits:N0}, {report.ResumedParts:N0}")),
        ];
        page.Write($"<dl>");
        foreach (var (name, value) in facts)
        {
            page.Write($"<div><dt>{name}</dt><dd>{value}</dd></div>");
        }

        page.Write($"</dl>");
    }

    private static void Inferred(HtmlWriter page, SortReport report)
    {
        if (report.Inferred.Count == 0)
        {
            return;
        }

        page.Write($"<section><h2>Inferred from the input</h2><table>");
        foreach (var (name, value) in report.Inferred)
        {
            page.Write($"<tr><td class=\"text\">{name}</td><td class=\"key\">{value}</td></tr>");
        }

        page.Write($"</table></section>");
    }
}
