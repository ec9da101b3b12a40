using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Stores;

/// <summary>The file system as a place to read from.</summary>
internal sealed class LocalStore : IStore
{
    public static LocalStore Instance { get; } = new();

    public FileStatus Status(string path) => FileStatus.Of(path);

    public FileStatus LastStatus(string path) => FileStatus.Of(path);

    public Stream Open(string path, FileStatus status) =>
        new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    public IEnumerable<string> FilesIn(string folder) =>
        Directory.Exists(folder) ? Directory.EnumerateFiles(folder, "*", new EnumerationOptions { AttributesToSkip = 0 }) : [];

    public IEnumerable<string> FilesBelow(string folder) => Below(folder, []);

    // A folder is entered once, so that a link such as latest -> 2024 does not double its rows.
    private static IEnumerable<string> Below(string folder, HashSet<string> entered)
    {
        // A parts folder at any depth may be in the middle of a commit, with some of its files in staging.
        Recovery.Finish(Disk.Instance, folder, folder, CancellationToken.None);
        return !entered.Add(RealPath.Of(folder)) ? [] : Directory.EnumerateFileSystemEntries(folder)
            .Where(entry => !Store.IsHidden(Path.GetFileName(entry)))
            .Order(StringComparer.Ordinal)
            .SelectMany(entry => Directory.Exists(entry) ? Below(entry, entered) : [entry]);
    }
}
