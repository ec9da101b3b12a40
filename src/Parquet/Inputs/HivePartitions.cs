using HistoSort.Parquet.Reading;
using HistoSort.Records.Hive;

namespace HistoSort.Parquet.Inputs;

/// <summary>
/// Finds which inputs hold the columns that their folders' names give, as in <c>year=2020/</c>, and guards those that would be lost.
/// </summary>
/// <param name="kept">The columns that the job keeps, in its rows or in its layout.</param>
internal sealed class HivePartitions(IReadOnlyList<HiveColumn> kept)
{
    // By a kept column's name: the first file that holds it itself, or that does not.
    private readonly Dictionary<(string Column, bool Holds), string> _files = [];

    // By column: the folder name that gives its value, and the first file below it.
    private readonly Dictionary<string, (string Step, string File)> _found = [];

    /// <summary>Refuses a file whose rows could not be told from those of another partition afterwards.</summary>
    public void Add(SourceFile file, string folder)
    {
        bool Holds(string column) => file.Schema.Root.Children.Any(field => field.Name.Equals(column, StringComparison.OrdinalIgnoreCase));
        foreach (var column in kept)
        {
            _files.TryAdd((column.Name, Holds(column.Name)), file.Path);
        }

        foreach (var step in HivePath.Steps(Steps(folder)).Where(step => !Holds(step.Column) && !_files.ContainsKey((step.Column, false))))
        {
            if (!_found.TryAdd(step.Column, (step.Text, file.Path)) && _found[step.Column].Step != step.Text)
            {
                throw new SortException(
                    $"{file.Path}: the column '{step.Column}' is stored only in the folder's name and would be lost; "
                    + "name the table's own folder, in which every file has such a partition");
            }
        }
    }

    public bool AllHold(string column) => !_files.ContainsKey((column, false));

    /// <summary>Refuses to add a column that some inputs have already.</summary>
    public void ThrowIfHeld(HiveColumn[] added)
    {
        if (Array.Find(added, column => _files.ContainsKey((column.Name, true))) is { Name: var name })
        {
            throw new SortException(
                $"{_files[(name, true)]}: it holds the column '{name}', which {_files[(name, false)]} has only in its folder's name; "
                + "write the files alike, or give -o a folder");
        }
    }

    /// <summary>Warns of each column of the inputs' one partition, unless the output's path gives it the same value.</summary>
    public IEnumerable<string> Warnings(string? output) => _found
        .Where(found => output is null || !TableFolders.Of(Path.Join(output, "part")).SelectMany(Steps).Contains(found.Value.Step))
        .Select(found => $"{found.Value.File}: the column '{found.Key}' is stored only in the folder's name, so the output lacks it; "
            + $"to keep it, write into a folder named {found.Value.Step}");

    private static string[] Steps(string path) => path.Split(Path.DirectorySeparatorChar);
}
