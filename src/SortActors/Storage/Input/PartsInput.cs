using HistoSort.Storage.Output;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>An input folder that an earlier job wrote as parts. Its manifest says what a whole copy of it holds.</summary>
internal static class PartsInput
{
    /// <summary>The warning for a part that is missing or has another size; null if none is, or no manifest is ours.</summary>
    public static string? Warning(string folder)
    {
        IReadOnlyList<ManifestPart> parts;
        try
        {
            parts = Store.FileSize(Path.Join(folder, Manifest.FileName)) is null ? [] : Manifest.Read(folder).Parts;
        }
        catch (SortException)
        {
            // Other programs use that name too.
            return null;
        }

        var sizes = Store.Map([.. parts.Select(part => Path.Join(folder, part.File))], Store.FileSize);
        return parts.Zip(sizes).Where(part => part.First.Bytes != part.Second).ToList() is [var (first, size), .. var more]
            ? $"{Path.Join(folder, first.File)}{(more.Count > 0 ? $" and {more.Count} more" : "")}: "
                + $"{(size is null ? "missing" : "changed")} since {Manifest.FileName} was written, so rows may be lost; "
                + "copy the folder again, or remove the manifest if the change is meant"
            : null;
    }
}
