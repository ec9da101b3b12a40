using System.Text;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>
/// The file <c>.histosort-commit</c>, which a parts folder has while a commit is under way or was cut short. It holds the id of the
/// staging folder with the journal. It keeps two commits apart, and lets any command learn in one look-up that a folder is at rest.
/// </summary>
internal static class CommitLock
{
    public const string FileName = ".histosort-commit";

    public static string PathIn(string folder) => Path.Join(folder, FileName);

    /// <summary>The <see cref="Staging.Id"/> that holds a folder's lock, or null.</summary>
    public static string? Holder(IFileSystem files, string folder) =>
        files.ReadAll(PathIn(folder)) is { } id ? Encoding.UTF8.GetString(id) : null;

    /// <summary>Takes the lock of the folder that the staging is in. A commit that holds it is awaited or finished.</summary>
    public static void Acquire(Staging staging, string name, CancellationToken cancellation)
    {
        var (files, claim) = (staging.Files, staging["claim.tmp"]);
        files.WriteAll(claim, flush: false, file => file.Write(Encoding.UTF8.GetBytes(staging.Id)));

        // NFS may report a link as taken that it has just made, if its first answer was lost.
        while (!files.TryRenameExclusive(claim, PathIn(staging.Parent)) && Holder(files, staging.Parent) != staging.Id)
        {
            Recovery.Finish(files, staging.Parent, name, cancellation);
        }
    }

    /// <summary>
    /// Frees the lock unless a journal needs it. It is moved and not deleted, which fails once the staging is taken over.
    /// </summary>
    public static void Release(Staging staging)
    {
        if (!staging.IsNeeded && Holder(staging.Files, staging.Parent) == staging.Id)
        {
            staging.Files.Rename(PathIn(staging.Parent), staging["released.tmp"]);
        }
    }
}
