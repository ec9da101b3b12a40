using HistoSort.Platform;
using HistoSort.Records.Hive;

namespace HistoSort.Storage.Stores;

/// <summary>What any code may ask about an input's path, whether it names a file or an object.</summary>
internal static class Store
{
    public static bool IsObject(string? path) => path?.StartsWith(ObjectName.Scheme, StringComparison.Ordinal) == true;

    /// <summary>Refuses a name such as <c>gs://lake/x</c>. Taken as a path, it would make a local folder <c>gs:</c>.</summary>
    /// <exception cref="SortException">It is the address of no store that can be reached, and there is no such folder.</exception>
    public static void ThrowIfOtherScheme(string? path)
    {
        if (path?.IndexOf(":/", StringComparison.Ordinal) is not (> 1 and var end) || IsObject(path))
        {
            return;
        }

        var (scheme, rest) = (path[..end], path[(end + 2)..]);
        var isS3 = scheme.ToUpperInvariant() is "S3" or "S3A" or "S3N";
        if ((isS3 || rest.StartsWith('/')) && Uri.CheckSchemeName(scheme) && !Directory.Exists(scheme + ':'))
        {
            throw new SortException(isS3
                ? $"{path}: the name of an object starts with {ObjectName.Scheme}; write {ObjectName.Scheme}{rest.TrimStart('/')}"
                : $"{path}: {scheme}:// is not supported; give a local path, or {ObjectName.Scheme}BUCKET/KEY with AWS_ENDPOINT_URL "
                    + "for a store that is compatible with S3");
        }
    }

    public static IStore Of(string path) => IsObject(path) ? ObjectStores.For(path) : LocalStore.Instance;

    /// <inheritdoc cref="IStore.Status"/>
    public static FileStatus Status(string path) => Of(path).Status(path);

    /// <inheritdoc cref="IStore.LastStatus"/>
    public static FileStatus LastStatus(string path) => Of(path).LastStatus(path);

    /// <summary>Whether it is a folder, or a prefix. A name that ends in <c>/</c> is one even with no object under it.</summary>
    public static bool IsFolder(string path) => IsObject(path) ? Status(path).Kind == FileKind.Directory : Directory.Exists(path);

    /// <summary>The size of a regular file as it was last seen; null for anything else, and for a path that cannot be followed.</summary>
    public static long? FileSize(string path)
    {
        FileStatus status = default;
        IoError.Ignore(() => status = LastStatus(path));
        return status.Kind == FileKind.Regular ? status.Size : null;
    }

    /// <summary>Opens a regular file as it was last seen.</summary>
    public static Stream Open(string path) => Of(path).Open(path, LastStatus(path));

    /// <summary>The whole of a small file, as it was last seen.</summary>
    public static byte[] ReadAll(string path)
    {
        using var file = Open(path);
        var content = new byte[file.Length];
        file.ReadExactly(content);
        return content;
    }

    /// <inheritdoc cref="IStore.FilesIn"/>
    public static IEnumerable<string> FilesIn(string folder) => Of(folder).FilesIn(folder);

    /// <inheritdoc cref="IStore.FilesBelow"/>
    public static IEnumerable<string> FilesBelow(string folder) => Of(folder).FilesBelow(folder);

    /// <summary>The folder that holds a path; null for a root or a bucket. <see cref="Path"/> would spoil <c>s3://</c>.</summary>
    public static string? Parent(string path) => !IsObject(path) ? Path.GetDirectoryName(path)
        : path.TrimEnd('/').LastIndexOf('/') is var end && end >= ObjectName.Scheme.Length ? path[..end]
        : null;

    /// <summary>The absolute path. An object's name is one.</summary>
    public static string FullPath(string path) => IsObject(path) ? path : Path.GetFullPath(path);

    /// <inheritdoc cref="RealPath.Of"/>
    public static string Resolve(string path) => IsObject(path) ? path : RealPath.Of(path);

    /// <summary>
    /// Takes a look at each item, and gives the results in order. Where some are objects, several looks run at once, since each waits
    /// for the network.
    /// </summary>
    public static IEnumerable<TResult> Map<T, TResult>(IReadOnlyList<T> items, Func<T, string> path, Func<T, TResult> look) =>
        items.Count > 1 && items.Any(item => IsObject(path(item))) ? Requests.Map(items, look) : items.Select(look);

    /// <inheritdoc cref="Map{T, TResult}"/>
    public static IEnumerable<TResult> Map<TResult>(IReadOnlyList<string> paths, Func<string, TResult> look) =>
        Map(paths, path => path, look);

    /// <inheritdoc cref="Map{T, TResult}"/>
    public static void ForEach<T>(IReadOnlyList<T> items, Func<T, string> path, Action<T> look)
    {
        if (items.Any(item => IsObject(path(item))))
        {
            Requests.ForEach(items, look);
            return;
        }

        foreach (var item in items)
        {
            look(item);
        }
    }

    public static bool IsHidden(string name) => name is ['.', ..] || (name is ['_', ..] && !HivePath.IsStep(name));
}
