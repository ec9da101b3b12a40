using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>The folders that a commit's files lie in, below its parts folder. A flat output has none.</summary>
internal sealed class PartitionFolders
{
    private readonly IFileSystem _files;
    private readonly string _root;

    // Each comes after the one that holds it.
    private readonly SortedSet<string> _folders = new(StringComparer.Ordinal);

    /// <param name="files">The file system.</param>
    /// <param name="root">The parts folder.</param>
    /// <param name="paths">The files' paths from there.</param>
    public PartitionFolders(IFileSystem files, string root, IEnumerable<string> paths)
    {
        (_files, _root) = (files, root);
        foreach (var path in paths)
        {
            for (var end = path.LastIndexOf('/'); end > 0 && _folders.Add(path[..end]); end = path.LastIndexOf('/', end - 1))
            {
            }
        }
    }

    private IEnumerable<string> Existing => _folders.Where(folder => KindOf(folder) == FileKind.Directory);

    /// <summary>As <see cref="IFileSystem.List"/> of the parts folder, with the paths of all that is in these folders.</summary>
    public Dictionary<string, bool> List()
    {
        var present = _files.List(_root);
        foreach (var folder in Existing)
        {
            foreach (var (name, isFolder) in _files.List(Path.Join(_root, folder)))
            {
                present[$"{folder}/{name}"] = isFolder;
            }
        }

        return present;
    }

    /// <summary>Returns whether there are any.</summary>
    public bool Create()
    {
        foreach (var folder in _folders)
        {
            _files.CreateFolder(Path.Join(_root, folder));
        }

        return _folders.Count > 0;
    }

    public void Flush()
    {
        foreach (var folder in Existing)
        {
            _files.FlushFolder(Path.Join(_root, folder));
        }
    }

    /// <summary>Removes those that are empty, which a reader would take for partitions. Returns whether there was one.</summary>
    public bool RemoveEmpty()
    {
        var removed = false;
        foreach (var folder in Existing.Reverse().Select(folder => Path.Join(_root, folder)).Where(path => _files.List(path).Count == 0))
        {
            _files.DeleteFolder(folder, recursive: false);
            removed = true;
        }

        return removed;
    }

    private FileKind KindOf(string folder) =>
        folder.LastIndexOf('/') is > 0 and var end && KindOf(folder[..end]) != FileKind.Directory
            ? FileKind.Missing
            : _files.Status(Path.Join(_root, folder)).Kind;
}
