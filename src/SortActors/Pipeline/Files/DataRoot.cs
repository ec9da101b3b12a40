using HistoSort.Platform;

namespace HistoSort.Pipeline.Files;

/// <summary>The one folder whose files a node may touch for a client.</summary>
internal sealed class DataRoot
{
    private readonly string _root;

    /// <exception cref="SortException">There is no such folder.</exception>
    public DataRoot(string path)
    {
        _root = Directory.Exists(path)
            ? IoError.WhileReading(path, () => RealPath.Of(path))
            : throw new SortException($"the data root {path} is not a folder; create it, or give --data-root another");
    }

    /// <summary>The path to open: where it really leads now, after every symbolic link and <c>..</c>.</summary>
    /// <exception cref="SortException">That is outside the root.</exception>
    public string Resolve(string path)
    {
        var real = Path.IsPathFullyQualified(path) ? IoError.WhileReading(path, () => RealPath.Of(path)) : "";
        var inside = Path.EndsInDirectorySeparator(_root) ? _root : _root + Path.DirectorySeparatorChar;
        return real == _root || real.StartsWith(inside, StringComparison.Ordinal)
            ? real
            : throw new SortException(
                $"{path} is outside this node's data root {_root}; move it under --data-root, or leave out --shared-files");
    }
}
