using System.Runtime.InteropServices;
using HistoSort.Compare.Peers;

namespace HistoSort.Compare.Measuring;

internal static class Machine
{
    /// <summary>The hardware and the versions, in one line.</summary>
    public static string Describe()
    {
        var processor = File.ReadLines("/proc/cpuinfo")
            .FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))?.Split(':', 2)[1].Trim();
        var gibibytes = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / (double)(1 << 30);
        var gnuSort = Shell.Run("sort", "--version").Split('\n')[0];
        return $"{processor ?? $"{RuntimeInformation.ProcessArchitecture}"}, {Environment.ProcessorCount} cores, {gibibytes:F0} GiB, "
            + $"{RuntimeInformation.OSDescription}; "
            + $"{RuntimeInformation.FrameworkDescription}, {gnuSort}, DuckDB {DuckDb.Run("SELECT version()")}, "
            + $"nodejs-polars {Polars.Version}";
    }
}
