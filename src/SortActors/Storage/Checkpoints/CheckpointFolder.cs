using System.Diagnostics;
using System.Text;
using HistoSort.Platform;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Checkpoints;

/// <summary>
/// One job's share of the user's folder: <c>histosort-KEY</c>, with a <see cref="Staging"/> folder in it. So it has one owner at a time,
/// and taking it over from a dead one shuts out that job's nodes. Nothing else in the user's folder is touched.
/// </summary>
internal sealed class CheckpointFolder : IDisposable
{
    private const string Prefix = "histosort-";
    private const int KeyDigits = 16;

    // Says that the user's folder was made for this job, and so may go with it.
    private const string MadeName = "made-folder";

    // Four renewals. It counts only for an owner that cannot be seen from here, and ending it too early fails that job but harms no output.
    private static readonly TimeSpan s_lease = TimeSpan.FromSeconds(20);

    private readonly Staging _staging;

    private CheckpointFolder(Staging staging) => _staging = staging;

    /// <summary>Whether it stays when this is disposed.</summary>
    public bool IsKept { get => _staging.IsNeeded; set => _staging.IsNeeded = value; }

    /// <summary>Random, and the same for all who take the folder over.</summary>
    public string Id => _staging.Id;

    public bool IsEmpty => !Entries().Any();

    private static IFileSystem Files => Disk.Instance;

    private string Root => Path.GetDirectoryName(_staging.Parent)!;

    public string this[string name] => _staging[name];

    /// <summary>Takes over the folder of the job with this key, or makes one; null if a living job has it.</summary>
    public static CheckpointFolder? Claim(string root, string key, CancellationToken cancellation)
    {
        var parent = Path.Join(root, Prefix + JobIdentity.Digest(Encoding.UTF8.GetBytes(key))[..KeyDigits]);
        var isNew = !Directory.Exists(root);
        Files.CreateFolder(parent);
        Staging? staging = null;
        for (var clock = Stopwatch.StartNew(); staging is null; cancellation.ThrowIfCancellationRequested())
        {
            var found = Staging.Find(Files, parent);
            if (found.Exists(HasLivingOwner) || clock.Elapsed > s_lease * 1.5)
            {
                return null;
            }

            staging = found.Count == 0 ? new Staging(parent) : Staging.TakeOver(Files, found[0], DateTime.UtcNow - s_lease);
            Thread.Sleep(staging is null ? 100 : 0);
        }

        // Jobs that started at the same moment have each made a folder.
        Recovery.ClearBeside(staging);
        if (isNew)
        {
            IoError.Ignore(() => Files.Touch(staging[MadeName]));
        }

        return new CheckpointFolder(staging);
    }

    /// <summary>The folder of another job that has stopped, if there is one.</summary>
    public string? FindOther() => Files.List(Root)
        .Where(entry => entry.Value && entry.Key.Length == Prefix.Length + KeyDigits
            && entry.Key.StartsWith(Prefix, StringComparison.Ordinal))
        .Select(entry => Path.Join(Root, entry.Key))
        .FirstOrDefault(other =>
        {
            var hasStopped = false;
            IoError.Ignore(() => hasStopped = Staging.Find(Files, other) is [var first, ..] && !HasLivingOwner(first));
            return other != _staging.Parent && hasStopped;
        });

    /// <summary>
    /// Removes the runs, which takes a while. A job that is killed meanwhile still has its indexes, and so knows the parts for its own.
    /// </summary>
    public void DeleteRuns()
    {
        string[] runs =
            [.. Entries().Where(entry => entry.Value).SelectMany(work => Directory.GetFiles(this[work.Key], "*" + WorkLog.RunsExtension))];

        // Freeing a file's cached pages takes CPU time, so the cores share it.
        var shares = runs.Chunk(1 + (Math.Max(0, runs.Length - 1) / Environment.ProcessorCount));
        Blocking.Wait(Task.WhenAll(shares.Select(share => WorkerThreads.Run(() => Array.ForEach(share, Files.Delete)))));
    }

    /// <summary>Removes all saved work. The files go first, so that no header outlasts what it describes.</summary>
    public void Clear()
    {
        foreach (var (name, isFolder) in Entries().OrderBy(entry => entry.Value).ToList())
        {
            if (isFolder)
            {
                Files.DeleteFolder(this[name], recursive: true);
            }
            else
            {
                Files.Delete(this[name]);
            }
        }
    }

    public void Dispose()
    {
        var wasMade = File.Exists(this[MadeName]);
        _staging.Dispose();
        IoError.Ignore(() =>
        {
            Files.DeleteFolder(_staging.Parent, recursive: false);
            if (wasMade)
            {
                Files.DeleteFolder(Root, recursive: false);
            }
        });
    }

    private static bool HasLivingOwner(string staging) => Files.IsAlive(staging.Split('@')[^1]) == true;

    private IEnumerable<KeyValuePair<string, bool>> Entries() =>
        Files.List(_staging.Folder).Where(entry => entry.Key is not (MadeName or Staging.LeaseName));
}
