using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>
/// A hidden folder for files that are not committed yet, named <c>.histosort-staging-ID@OWNER</c>. It is abandoned once its owner has
/// ended or, where that cannot be seen, has let its lease run out. Another process then takes it over by renaming it. Only one can, and
/// every path that the former owner knows then leads nowhere.
/// </summary>
internal sealed class Staging : IDisposable
{
    public const string LeaseName = "lease";

    private const string Prefix = ".histosort-staging-";
    private const string Nobody = "nobody";

    private static readonly TimeSpan s_renewal = TimeSpan.FromSeconds(5);

    private readonly object _gate = new();
    private bool _disposed;

    /// <summary>Makes the folder inside <paramref name="parent"/>.</summary>
    public Staging(string parent, IFileSystem? files = null, TimeSpan? renewal = null)
        : this(files ?? Disk.Instance, parent, Guid.NewGuid().ToString("N")[..12])
    {
        Files.CreateFolder(Folder);
        WorkerThreads.Start(() => Renew(renewal ?? s_renewal));
    }

    private Staging(IFileSystem files, string parent, string id) =>
        (Files, Parent, Id, Folder) = (files, parent, id, PathOf(parent, id, files.Owner));

    public IFileSystem Files { get; }

    public string Parent { get; }

    /// <summary>The part of its name that stays when it changes hands.</summary>
    public string Id { get; }

    public string Folder { get; }

    /// <summary>It may hold the only copy of some records, so disposing it leaves it for the next command.</summary>
    public bool IsNeeded { get; set; }

    /// <summary>The path of a file in it.</summary>
    public string this[string name] => Path.Join(Folder, name);

    public static bool IsStaging(string path) => Path.GetFileName(path).StartsWith(Prefix, StringComparison.Ordinal);

    public static string IdOf(string folder) => Path.GetFileName(folder)[Prefix.Length..].Split('@')[0];

    /// <summary>The staging folders in a folder.</summary>
    public static List<string> Find(IFileSystem files, string parent)
    {
        List<string> found = [];
        foreach (var (name, isFolder) in files.List(parent))
        {
            if (isFolder && IsStaging(name))
            {
                found.Add(Path.Join(parent, name));
            }
        }

        return found;
    }

    /// <summary>Each attempt writes a file of its own, so a node that was given up can touch nothing that counts.</summary>
    public static string PieceName(int piece, int attempt) => $"piece-{piece}.{attempt}.tmp";

    /// <summary>Takes an abandoned folder over, as one that is needed; null if it is in use, or if another process was quicker.</summary>
    /// <param name="files">The file system.</param>
    /// <param name="folder">The staging folder.</param>
    /// <param name="expiry">A lease that was last renewed before this time has run out.</param>
    public static Staging? TakeOver(IFileSystem files, string folder, DateTime expiry)
    {
        var taken = new Staging(files, Path.GetDirectoryName(folder)!, IdOf(folder)) { IsNeeded = true };
        try
        {
            if (!IsAbandoned(files, folder, expiry))
            {
                return null;
            }

            files.Rename(folder, taken.Folder);
        }
        catch (IOException) when (files.Status(folder).Kind == FileKind.Missing)
        {
            return null;
        }

        // A full disk must not keep anyone from clearing it.
        IoError.Ignore(() => files.Touch(taken[LeaseName]));
        WorkerThreads.Start(() => taken.Renew(s_renewal));
        return taken;
    }

    public void Dispose()
    {
        lock (_gate)
        {
            if (_disposed)
            {
                return;
            }

            _disposed = true;
            Monitor.Pulse(_gate);
        }

        if (!IsNeeded)
        {
            IoError.Ignore(() => Files.DeleteFolder(Folder, recursive: true));
        }

        // This process may live on for long, and nobody should have to wait for that.
        IoError.Ignore(() =>
        {
            if (Files.Status(Folder).Kind == FileKind.Directory)
            {
                Files.Rename(Folder, PathOf(Parent, Id, Nobody));
            }
        });
    }

    private static string PathOf(string parent, string id, string owner) => Path.Join(parent, $"{Prefix}{id}@{owner}");

    private static bool IsAbandoned(IFileSystem files, string folder, DateTime expiry) => Path.GetFileName(folder).Split('@') switch
    {
        [_, Nobody] => true,
        [_, var owner] when files.IsAlive(owner) is { } alive => !alive,
        [_] when files.Status(Path.Join(folder, "lock")).Kind == FileKind.Regular => IsUnlocked(Path.Join(folder, "lock")),
        _ => Math.Max(files.Status(folder).Modified, files.Status(Path.Join(folder, LeaseName)).Modified) < expiry.Ticks,
    };

    /// <summary>An earlier release names no owner, and holds a lock on a file in the folder.</summary>
    private static bool IsUnlocked(string path)
    {
        try
        {
            File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.None).Dispose();
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    private void Renew(TimeSpan interval)
    {
        lock (_gate)
        {
            while (!_disposed && !Monitor.Wait(_gate, interval) && !_disposed)
            {
                IoError.Ignore(() => Files.Touch(this[LeaseName]));
            }
        }
    }
}
