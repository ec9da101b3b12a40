using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Storage.Output;

namespace HistoSort.Storage.Stores;

/// <summary>An object store as a place to read from. Its failures are errors for the user, which name the object.</summary>
internal sealed class ObjectStore(IObjectClient client) : IStore
{
    private const int PageSize = 1000;
    private const int MostRemembered = 100_000;

    private readonly ConcurrentDictionary<string, FileStatus> _seen = [];
    private int _remembered;

    public IObjectClient Client => client;

    public EdgeCache Edges { get; } = new();

    public FileStatus Status(string path)
    {
        var name = ObjectName.Parse(path);
        return Remember(path, IoError.WhileReading(path, () =>
            !name.IsPrefix && Find(name) is { } found ? StatusOf(found)
            : name.IsPrefix || HasObjects(name.AsPrefix) ? new FileStatus(FileKind.Directory)
            : default));
    }

    public FileStatus LastStatus(string path) =>
        _seen.TryGetValue(path, out var status) && status.Kind == FileKind.Regular ? status : Status(path);

    public Stream Open(string path, FileStatus status) =>
        status.Version is { } version ? new ObjectReader(this, path, status.Size, version) : throw Missing(path);

    public IEnumerable<string> FilesIn(string folder) => Files(folder, deep: false);

    public IEnumerable<string> FilesBelow(string folder)
    {
        var files = Files(folder, deep: true);
        var start = ObjectName.Parse(folder).AsPrefix.ToString().Length;
        var journals = files.FindAll(file => Path.GetFileName(file) == UploadJournal.FileName);
        journals.ForEach(journal => UploadJournal.Finish(Store.Parent(journal)!, Requests.Cancellation));

        // The order is that of a walk through folders, in which a/b comes before a.txt.
        return (journals.Count > 0 ? Files(folder, deep: true) : files)
            .Where(file => !file[start..].Split('/').Any(Store.IsHidden))
            .OrderBy(file => file.Replace('/', '\0'), StringComparer.Ordinal);
    }

    public static SortException Missing(string path) =>
        new($"cannot read: {path}: there is no such key; " + (path.IndexOf('*', StringComparison.Ordinal) is > 0 and var star
            ? $"patterns are not expanded, so name the prefix {path[..(path.LastIndexOf('/', star) + 1)]}"
            : "check the name, and end that of a prefix with /"));

    /// <summary>Whether there is an object under a prefix, as far as these credentials may look.</summary>
    public bool ShowsObjects(string prefix) => IoError.WhileReading(prefix, () =>
    {
        try
        {
            return HasObjects(ObjectName.Parse(prefix).AsPrefix);
        }
        catch (StoreException error) when (error.Fault == StoreFault.Refused)
        {
            return false;
        }
    });

    /// <inheritdoc cref="IObjectClient.FindAsync"/>
    public ObjectInfo? Find(ObjectName name) => Blocking.Wait(client.FindAsync(name, Requests.Cancellation));

    /// <summary>All objects under a prefix, but for the empty ones that consoles and Hadoop make to stand for folders.</summary>
    public IEnumerable<ObjectInfo> List(ObjectName prefix, bool deep)
    {
        string? token = null;
        do
        {
            var page = Blocking.Wait(client.ListAsync(prefix.AsPrefix, deep, PageSize, token, Requests.Cancellation));
            foreach (var found in page.Objects.Where(found => !StandsForFolder(found)))
            {
                yield return found;
            }

            token = page.Next;
        }
        while (token is not null);
    }

    /// <summary>The whole of a small object; null if there is none.</summary>
    public byte[]? ReadAll(ObjectName name)
    {
        while (Find(name) is { } found)
        {
            try
            {
                var content = new byte[found.Size];
                Blocking.Wait(client.ReadAsync(name, found.Version, 0, content, Requests.Cancellation));
                return content;
            }
            catch (StoreException error) when (error.Fault == StoreFault.Changed && Find(name)?.Version != found.Version)
            {
                // It was replaced or removed between the two requests.
            }
        }

        return null;
    }

    private static bool StandsForFolder(ObjectInfo found) =>
        found.Size == 0 && (found.Key.EndsWith('/') || found.Key.EndsWith("_$folder$", StringComparison.Ordinal));

    private static FileStatus StatusOf(ObjectInfo found) => new(FileKind.Regular, found.Size) { Version = found.Version };

    private bool HasObjects(ObjectName prefix) =>
        Blocking.Wait(client.ListAsync(prefix, deep: true, most: 1, token: null, Requests.Cancellation)).Objects.Count > 0;

    private List<string> Files(string folder, bool deep) => IoError.WhileReading(folder, () =>
    {
        var (prefix, files) = (ObjectName.Parse(folder), new List<string>());
        foreach (var found in List(prefix, deep))
        {
            files.Add((prefix with { Key = found.Key }).ToString());
            Remember(files[^1], StatusOf(found));
        }

        return files;
    });

    private FileStatus Remember(string path, FileStatus status)
    {
        if (!_seen.ContainsKey(path) && Interlocked.Increment(ref _remembered) % MostRemembered == 0)
        {
            _seen.Clear();
        }

        return _seen[path] = status;
    }
}
