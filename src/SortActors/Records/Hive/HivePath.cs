namespace HistoSort.Records.Hive;

/// <summary>A folder name such as <c>year=2020</c>, which gives a column's value for all rows below it.</summary>
/// <param name="Text">The name as it is spelled, with its <c>%</c> escapes.</param>
internal readonly record struct HiveStep(string Text)
{
    public string Column => Uri.UnescapeDataString(Text.AsSpan(0, Equal));

    /// <summary>Null where Hive or DuckDB has written its name for a null.</summary>
    public string? Value => Text[(Equal + 1)..] is not ("__HIVE_DEFAULT_PARTITION__" or "NULL") and var text
        ? Uri.UnescapeDataString(text)
        : null;

    private int Equal => Text.IndexOf('=', StringComparison.Ordinal);
}

/// <summary>Reads the partitions that paths name.</summary>
internal static class HivePath
{
    public static bool IsStep(string name) => name.IndexOf('=', StringComparison.Ordinal) > 0;

    /// <summary>The names that a path goes through, less those that <c>..</c> leaves again.</summary>
    public static List<string> Names(string path)
    {
        List<string> names = [];
        foreach (var name in path.Split(['/', Path.DirectorySeparatorChar], StringSplitOptions.RemoveEmptyEntries))
        {
            if (name == ".." && names is [.., not ".."])
            {
                names.RemoveAt(names.Count - 1);
            }
            else if (name != ".")
            {
                names.Add(name);
            }
        }

        return names;
    }

    /// <summary>The steps in a folder's path, from the outermost. Of two for one column the inner counts, as it does for readers.</summary>
    public static HiveStep[] Steps(IEnumerable<string> names) =>
        [.. names.Where(IsStep).Select(name => new HiveStep(name)).Reverse().DistinctBy(step => step.Column).Reverse()];

    /// <summary>The steps above a file.</summary>
    public static HiveStep[] StepsAbove(string file) => file.Contains('=', StringComparison.Ordinal) ? Steps(Names(file).SkipLast(1)) : [];

    /// <summary>The relative folder that the steps of these columns make up; null if a column has none.</summary>
    public static string? Folder(HiveStep[] steps, IReadOnlyList<string> columns) =>
        columns.Select(column => Array.Find(steps, step => step.Column == column).Text).ToList() is var names && !names.Contains(null!)
            ? string.Join('/', names)
            : null;
}
