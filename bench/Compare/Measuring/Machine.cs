using System.Runtime.InteropServices;
using HistoSort.Compare.Peers;

namespace HistoSort.Compare.Measuring;

internal static class Machine
{
    /// <summary>The hardware and the versions, in one line.</summary>
    public static string Describe()
    {
        // Virtual machines give one name to several generations of a processor.
        var processor = CpuInfo("model name") is { } name ? $"{name} (family {CpuInfo("cpu family")}, model {CpuInfo("model")})" : null;
        var gibibytes = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / (double)(1 << 30);
        var gnuSort = Shell.Run("sort", "--version").Split('\n')[0];
        return $"{processor ?? $"{RuntimeInformation.ProcessArchitecture}"}, {Environment.ProcessorCount} cores, {gibibytes:F0} GiB, "
            + $"{RuntimeInformation.OSDescription}; "
            + $"{RuntimeInformation.FrameworkDescription}, {gnuSort}, DuckDB {DuckDb.Run("SELECT version()")}, "
            + $"nodejs-polars {Polars.Version}";
    }

    private static string? CpuInfo(string field) => File.ReadLines("/proc/cpuinfo")
        .Select(line => line.Split(':', 2, StringSplitOptions.TrimEntries)).FirstOrDefault(pair => pair[0] == field)?[1];
}
