using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Hive;
using HistoSort.Storage.Input;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>Tells whether a job that gives no number of parts writes a folder all the same.</summary>
internal static class FolderOutput
{
    /// <summary>The options, with one part for each partition if the output is such a folder.</summary>
    public static FileSortOptions Settle(FileSortOptions options) =>
        options.Parts is null && (options.PartSize is not null || NamesFolder(options)) ? options with { Parts = 1 } : options;

    private static bool NamesFolder(FileSortOptions options)
    {
        if (options.Output is not { Length: > 0 } output || !(options.Format is IFolderFormat || TextFolders.Suits(options.Format)))
        {
            return false;
        }

        var folders = options.Inputs.Where(Store.IsFolder);
        if (Path.EndsInDirectorySeparator(output) || Directory.Exists(output))
        {
            return folders.Any() || HiveTable.Find(options.Inputs, [], default, out _) is not null;
        }

        // A new name without an extension is meant for what the input is.
        return !Store.IsObject(output) && !Path.HasExtension(output) && !Path.Exists(output) && folders.Any(folder =>
            IoError.WhileReading(
                folder, () => Store.FilesBelow(folder).Any(file => HivePath.StepsAbove(file[folder.Length..]).Length > 0)));
    }
}
