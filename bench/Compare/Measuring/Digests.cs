using System.IO.Hashing;
using HistoSort.Compare.Cases;

namespace HistoSort.Compare.Measuring;

internal static class Digests
{
    /// <summary>A hash of the output file, or of a folder's parts end to end.</summary>
    public static string Bytes(Trial trial)
    {
        var hash = new XxHash128();
        var files = Directory.Exists(trial.Output) ? Directory.GetFiles(trial.Output, "part-*") : [trial.Output];
        foreach (var path in files.Order(StringComparer.Ordinal))
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read, bufferSize: 1 << 20);
            hash.Append(file);
        }

        return Convert.ToHexString(hash.GetCurrentHash());
    }
}
