namespace HistoSort.Platform;

/// <summary>Follows a path as the kernel does.</summary>
internal static class RealPath
{
    public const int MostLinks = 40;

    /// <summary>The absolute path with no symbolic link, <c>.</c> or <c>..</c> in it. Its end need not exist.</summary>
    public static string Of(string path)
    {
        var links = 0;
        return Walk(Path.IsPathRooted(path) ? "" : Directory.GetCurrentDirectory(), path, ref links);
    }

    /// <summary>Where a symbolic link leads in one step; null for any other path, and for one that cannot be followed.</summary>
    public static string? Next(string path)
    {
        string? next = null;
        IoError.Ignore(() =>
        {
            var folder = Of(Path.GetDirectoryName(path) ?? "");
            next = new FileInfo(Path.Join(folder, Path.GetFileName(path))).LinkTarget is { } target ? Path.Combine(folder, target) : null;
        });
        return next;
    }

    private static string Walk(string current, string path, ref int links)
    {
        var root = Path.GetPathRoot(path) ?? "";
        current = root.Length > 0 ? Path.GetFullPath(root) : current;
        foreach (var name in path[root.Length..].Split(
            [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar], StringSplitOptions.RemoveEmptyEntries))
        {
            if (name is "." or "..")
            {
                current = name == "." ? current : Path.GetDirectoryName(current) ?? current;
            }
            else if (new FileInfo(Path.Join(current, name)).LinkTarget is { } target)
            {
                current = ++links <= MostLinks
                    ? Walk(current, target, ref links)
                    : throw new IOException("Too many levels of symbolic links");
            }
            else
            {
                current = Path.Join(current, name);
            }
        }

        return current;
    }
}
