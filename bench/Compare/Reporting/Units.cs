using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Reporting;

/// <summary>Figures with three significant digits.</summary>
internal static class Units
{
    public static string Number(double value) => value switch { < 10 => $"{value:F2}", < 100 => $"{value:F1}", _ => $"{value:F0}" };

    public static string Time(double seconds) => seconds < 1 ? $"{Number(seconds * 1000)} ms" : $"{Number(seconds)} s";

    public static string Memory(Measure measure) => $"{measure.PeakBytes / 1e6:F0} MB"
        + (measure.NodePeakBytes.Count == 0
            ? ""
            : $"; nodes {string.Join(", ", measure.NodePeakBytes.Select(bytes => $"{bytes / 1e6:F0}"))} MB");
}
