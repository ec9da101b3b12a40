using HistoSort.Storage.Stores;

namespace HistoSort.Parquet.Inputs;

/// <summary>
/// Refuses the files of Delta Lake, Iceberg and Hudi tables. Their folders also hold rows that were deleted, replaced or never
/// committed, and only the table's log tells which.
/// </summary>
internal sealed class TableFolders
{
    private readonly HashSet<string> _checked = [];

    /// <summary>The folders that a file is in: as it was named, and after following links.</summary>
    public static IEnumerable<string> Of(string file) =>
        new[] { Store.FullPath(file), Store.Resolve(file) }.Select(Store.Parent).OfType<string>().Distinct();

    /// <summary>Checks a folder and all above it.</summary>
    /// <param name="folder">A full path.</param>
    /// <param name="input">The input to name.</param>
    public void Refuse(string? folder, string input)
    {
        for (; folder is not null && _checked.Add(folder); folder = Store.Parent(folder))
        {
            if (KindOf(folder) is { } kind)
            {
                throw new SortException(
                    $"{input}: {folder} is {kind} table, whose log decides which rows exist, so its files cannot be sorted as they are; "
                    + "export the table to plain Parquet with an engine that reads it");
            }
        }
    }

    private static string? KindOf(string folder) =>
        IsThere(Path.Join(folder, "_delta_log")) ? "a Delta Lake"
        : IsThere(Path.Join(folder, ".hoodie")) ? "a Hudi"
        : HoldsIcebergMetadata(Path.Join(folder, "metadata")) ? "an Iceberg"
        : null;

    // Credentials are often limited to one prefix, and then cannot see the folders above it.
    private static bool IsThere(string folder) =>
        Store.IsObject(folder) ? ObjectStores.For(folder).ShowsObjects(folder) : Directory.Exists(folder);

    private static bool HoldsIcebergMetadata(string folder) =>
        IsThere(folder) && Store.FilesIn(folder).Select(Path.GetFileName).Any(name =>
            name == "version-hint.text" || name!.EndsWith(".metadata.json", StringComparison.Ordinal)
            || name.EndsWith(".metadata.json.gz", StringComparison.Ordinal));
}
