using System.Text;
using System.Text.Unicode;

namespace HistoSort.Platform;

/// <summary>Follows a path as the kernel does.</summary>
internal static class RealPath
{
    public const int MostLinks = 40;

    /// <summary>What .NET puts in a name for bytes that are not UTF-8. Such a name leads to another file.</summary>
    public const char BadByte = '\uFFFD';

    /// <summary>The absolute path with no symbolic link, <c>.</c> or <c>..</c> in it. Its end need not exist.</summary>
    /// <exception cref="SortException">A name on the way cannot be written as UTF-8.</exception>
    public static string Of(string path)
    {
        var links = 0;
        return OperatingSystem.IsWindows() || Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(path)) == path
            ? Walk(Path.IsPathRooted(path) ? "" : CurrentFolder(), path, ref links)
            : throw new SortException($"{path}: the name holds half of a surrogate pair, so it is not UTF-8; give another");
    }

    /// <exception cref="SortException">Its path is not UTF-8.</exception>
    public static string CurrentFolder() => Directory.GetCurrentDirectory() is var folder && IsExact(folder, "/proc/self/cwd")
        ? folder
        : throw new SortException($"{folder}: the name of the current folder is not UTF-8; rename it, or work in another");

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

    /// <summary>Whether the text that .NET made of a link's target stands for the same bytes.</summary>
    private static bool IsExact(string target, string link)
    {
        if (!target.Contains(BadByte, StringComparison.Ordinal) || !OperatingSystem.IsLinux())
        {
            return true;
        }

        var raw = new byte[4096];
        return Utf8.IsValid(raw.AsSpan(0, (int)Math.Max(0, Libc.ReadLink(link, raw, raw.Length))));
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
                if (!IsExact(target, Path.Join(current, name)))
                {
                    throw new SortException($"{Path.Join(current, name)}: it links to a name that is not UTF-8; rename that, or redirect");
                }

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
