using HistoSort.Platform;
using HistoSort.Records.Hive;
using HistoSort.Storage.Output.FileSystem;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>Finishes the commits, and clears the staging folders, that killed jobs left behind.</summary>
internal static class Recovery
{
    // Leases count only for owners on other machines. Finishing a commit too early harms no record, so that lease is short.
    // Clearing a staging folder too early fails its job, so that one is long.
    private static readonly TimeSpan s_commitLease = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan s_stagingLease = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan s_patience = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan s_poll = TimeSpan.FromMilliseconds(50);

    /// <summary>Brings the folders of these inputs to rest. It comes before any look at them, and before the output is opened.</summary>
    /// <exception cref="SortException">A commit cannot be finished, or finishing it brought parts that the inputs leave out.</exception>
    public static void BeforeReading(IReadOnlyList<string> paths, CancellationToken cancellation)
    {
        var files = Disk.Instance;
        HashSet<string> ofParts = [], whole = [], ofOthers = [], roots = [];
        foreach (var path in paths)
        {
            var folder = Store.Parent(path) is { Length: > 0 } named ? named : ".";
            if (RootAbove(path) is { } root && roots.Add(root)
                && (Store.IsObject(root) ? UploadJournal.Finish(root, cancellation) : Finish(files, root, root, cancellation)))
            {
                throw NamedInCommit(root);
            }

            if (Store.IsObject(path))
            {
                // The listing of a prefix finishes its commit. Only a part that is named on its own needs a look at its prefix.
                _ = PartsTarget.IsPartName(Path.GetFileName(path)) && ofParts.Add(folder) && UploadJournal.Finish(folder, cancellation);
            }
            else if (MayBePart(path))
            {
                if (ofParts.Add(folder) && Finish(files, folder, folder, cancellation))
                {
                    ThrowIfPartsAreLeftOut(folder, paths);
                }
            }
            else if (path != "-")
            {
                _ = Directory.Exists(path) ? whole.Add(path) : ofOthers.Add(folder);
            }
        }

        // These come last, since a part that is named after them must still find that its folder was not at rest.
        foreach (var folder in whole)
        {
            Finish(files, folder, folder, cancellation);
        }

        foreach (var folder in ofOthers)
        {
            FinishIfAbandoned(files, folder);
        }
    }

    /// <summary>Returns once no commit is under way in a folder, and says whether there was one.</summary>
    /// <param name="files">The file system.</param>
    /// <param name="folder">The folder, which need not exist.</param>
    /// <param name="name">The folder, for messages.</param>
    /// <param name="cancellation">Ends the wait for a job that is alive.</param>
    /// <exception cref="SortException">The commit cannot be finished.</exception>
    public static bool Finish(IFileSystem files, string folder, string name, CancellationToken cancellation)
    {
        if (!IsLocked(files, folder))
        {
            return false;
        }

        try
        {
            for (var waited = TimeSpan.Zero; !TryFinish(files, RealPath.Of(folder)); waited += s_poll)
            {
                cancellation.ThrowIfCancellationRequested();
                Thread.Sleep(waited < s_patience
                    ? s_poll
                    : throw new SortException($"{name}: another job is still in its commit; let it end, or kill it, and try again"));
            }

            return true;
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw new SortException(
                $"{name}: a commit was cut short, and finishing it fails: {IoError.Reason(error)}; "
                + $"run 'histosort verify {name}' as a user who may write there",
                error);
        }
    }

    /// <summary>For a command that uses the folder but not its parts, and so need neither wait nor fail.</summary>
    public static void FinishIfAbandoned(IFileSystem files, string folder)
    {
        if (IsLocked(files, folder))
        {
            Attempt(() => TryFinish(files, RealPath.Of(folder)));
        }
    }

    /// <summary>Clears the abandoned staging folders beside a new one, whose age gives the time by the storage's own clock.</summary>
    public static void ClearBeside(Staging staging) => IoError.Ignore(() =>
    {
        var now = new DateTime(staging.Files.Status(staging.Folder).Modified, DateTimeKind.Utc);
        foreach (var folder in Staging.Find(staging.Files, staging.Parent))
        {
            if (folder != staging.Folder)
            {
                ClearIfAbandoned(staging.Files, folder, now);
            }
        }
    });

    /// <summary>Clears a staging folder unless its job is alive, after finishing any commit in it.</summary>
    public static void ClearIfAbandoned(IFileSystem files, string folder, DateTime now) =>
        Attempt(() => _ = Staging.IsStaging(folder) && TryClear(files, folder, now - s_stagingLease));

    // A shell passes a pattern on as it is when no file matches it, as in the middle of a commit.
    private static bool MayBePart(string path) =>
        Path.GetFileName(path) is var name && (PartsFolder.IsPartName(name) || name.Contains('*', StringComparison.Ordinal));

    private static bool IsLocked(IFileSystem files, string folder)
    {
        try
        {
            return files.Status(CommitLock.PathIn(folder)).Kind == FileKind.Regular;
        }
        catch (Exception error) when (IoError.Is(error))
        {
            // Whoever opens the folder says what is wrong with it.
            return false;
        }
    }

    private static bool TryFinish(IFileSystem files, string folder)
    {
        if (CommitLock.Holder(files, folder) is not { } id)
        {
            return true;
        }

        // It looks twice, since a listing can miss a folder that is being renamed.
        string? Find() => Staging.Find(files, folder).Find(staging => Staging.IdOf(staging) == id);
        if ((Find() ?? Find()) is { } holder)
        {
            return TryClear(files, holder, DateTime.UtcNow - s_commitLease);
        }

        if (CommitLock.Holder(files, folder) != id)
        {
            return false;
        }

        files.Delete(CommitLock.PathIn(folder));
        return true;
    }

    private static bool TryClear(IFileSystem files, string folder, DateTime expiry)
    {
        using var staging = Staging.TakeOver(files, folder, expiry);
        if (staging is not null)
        {
            using var pass = CommitGate.OfProcess.Enter();
            Journal.Resume(staging);
            CommitLock.Release(staging);
        }

        return staging is not null;
    }

    /// <summary>A list of parts that was made while some were in staging would lose their records in silence.</summary>
    private static void ThrowIfPartsAreLeftOut(string folder, IReadOnlyList<string> paths)
    {
        HashSet<string> named = [.. paths.Select(path => Path.GetFullPath(path.Length > 0 ? path : "."))];
        if (File.Exists(Path.Join(folder, Manifest.FileName))
            && Manifest.Read(folder).Parts.Any(part => !named.Contains(Path.GetFullPath(Path.Join(folder, part.File)))))
        {
            throw NamedInCommit(folder);
        }
    }

    private static SortException NamedInCommit(string folder) => new(
        $"{folder}: its parts were named in the middle of a commit, which is now finished; "
        + "run the command again, so that a pattern finds them all");

    /// <summary>The folder whose commit covers a partition, or a file in one; null for a path that is in none.</summary>
    private static string? RootAbove(string path)
    {
        static bool IsPartition(string? folder) => HivePath.IsStep(Path.GetFileName(folder ?? "")) || Path.GetFileName(folder) == "*";
        var folder = path.TrimEnd('/') is var named && IsPartition(named) ? named : Store.Parent(path);
        if (!IsPartition(folder))
        {
            return null;
        }

        while (IsPartition(folder))
        {
            folder = Store.Parent(folder!);
        }

        return folder is "" ? "." : folder;
    }

    private static void Attempt(Action step)
    {
        try
        {
            step();
        }
        catch (Exception error) when (IoError.Is(error) || error is SortException or OperationCanceledException)
        {
            // All is left as it was, for a command that needs it.
        }
    }
}
