using System.Text;

namespace HistoSort.Tests.Files;

/// <summary>Seeded lines with few distinct keys and a payload that shows their input order, and what sorting them must give.</summary>
internal sealed class KeyedLines
{
    public KeyedLines(int seed, int count, int keys = 20, int longestPayload = 30)
    {
        var random = new Random(seed);
        Lines = [.. Enumerable.Range(0, count)
            .Select(i => $"k{random.Next(keys)} {random.Next()}{new string('x', random.Next(longestPayload))} {i}\n")];
    }

    /// <summary>By the first field, stably.</summary>
    public static LineFormat Format { get; } = new() { Keys = ["1,1"], Stable = true };

    public string[] Lines { get; }

    public string Text => string.Concat(Lines);

    public static string KeyOf(string line) => line[..line.IndexOf(' ', StringComparison.Ordinal)];

    public string[] Sorted(bool unique = false) => [.. (unique ? Lines.DistinctBy(KeyOf) : Lines).OrderBy(KeyOf, StringComparer.Ordinal)];

    /// <summary>A file's text, or that of each part in a folder.</summary>
    public static string[] Read(string output) => Directory.Exists(output)
        ? [.. Directory.GetFiles(output, "part-*").Order(StringComparer.Ordinal).Select(File.ReadAllText)]
        : [File.ReadAllText(output, Encoding.UTF8)];
}
