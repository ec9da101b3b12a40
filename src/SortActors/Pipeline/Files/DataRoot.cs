using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>The folders and prefixes whose files a node may touch for a client.</summary>
internal sealed class DataRoot
{
    // Each ends with a separator, so that /data does not let in /database.
    private readonly string[] _roots;

    /// <exception cref="SortException">There is no such folder.</exception>
    public DataRoot(params IEnumerable<string> paths) => _roots = [.. paths.Select(path =>
        Store.IsObject(path) ? ObjectName.Parse(path).AsPrefix.ToString()
        : Directory.Exists(path) ? AsFolder(IoError.WhileReading(path, () => RealPath.Of(path)))
        : throw new SortException($"the data root {path} is not a folder; create it, or give --data-root another"))];

    /// <summary>The path to open: where it really leads now, after every symbolic link and <c>..</c>.</summary>
    /// <exception cref="SortException">That is outside the roots.</exception>
    public string Resolve(string path)
    {
        var isObject = Store.IsObject(path);
        var real = isObject ? ObjectName.Parse(path).ToString()
            : Path.IsPathFullyQualified(path) ? IoError.WhileReading(path, () => RealPath.Of(path))
            : "";
        var name = isObject || real.Length == 0 ? real : AsFolder(real);
        return Array.Exists(_roots, root => name.StartsWith(root, StringComparison.Ordinal))
            ? real
            : throw new SortException(
                $"{path} is outside this node's data root {string.Join(" and ", _roots.Select(Path.TrimEndingDirectorySeparator))}; "
                + (isObject ? "give the nodes its prefix with --data-root" : "move it under --data-root, or leave out --shared-files"));
    }

    private static string AsFolder(string path) => Path.EndsInDirectorySeparator(path) ? path : path + Path.DirectorySeparatorChar;
}
