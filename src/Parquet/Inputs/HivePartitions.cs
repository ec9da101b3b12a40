using HistoSort.Parquet.Reading;

namespace HistoSort.Parquet.Inputs;

/// <summary>Finds columns that are stored only in the names of folders, as in <c>year=2020/</c>. The output does not hold them.</summary>
internal sealed class HivePartitions
{
    // By column: the folder name that gives its value, and the first file below it.
    private readonly Dictionary<string, (string Step, string File)> _found = [];

    /// <summary>The names in a path that give a column which the file lacks.</summary>
    public static IEnumerable<(string Column, string Step)> Missing(string folder, Func<SourceFile> file) =>
        from step in Steps(folder)
        where step.IndexOf('=') > 0
        let column = Uri.UnescapeDataString(step[..step.IndexOf('=')])
        where !file().Schema.Root.Children.Any(field => field.Name.Equals(column, StringComparison.OrdinalIgnoreCase))
        select (column, step);

    public static SortException Lost(string file, string column) => new(
        $"{file}: the column '{column}' is stored only in the folder's name and would be lost; sort each partition's folder on its own");

    /// <summary>Refuses a file whose rows could not be told from those of another partition afterwards.</summary>
    public void Add(SourceFile file, string folder)
    {
        // Where a path gives a column twice, readers go by the inner folder.
        foreach (var (column, step) in Missing(folder, () => file).Reverse().DistinctBy(entry => entry.Column))
        {
            if (!_found.TryAdd(column, (step, file.Path)) && _found[column].Step != step)
            {
                throw Lost(file.Path, column);
            }
        }
    }

    /// <summary>Warns of each column of the inputs' one partition, unless the output's path gives it the same value.</summary>
    public IEnumerable<string> Warnings(string? output) => _found
        .Where(found => output is null || !TableFolders.Of(Path.Join(output, "part")).SelectMany(Steps).Contains(found.Value.Step))
        .Select(found => $"{found.Value.File}: the column '{found.Key}' is stored only in the folder's name, so the output lacks it; "
            + $"to keep it, write into a folder named {found.Value.Step}");

    private static string[] Steps(string path) => path.Split(Path.DirectorySeparatorChar);
}
