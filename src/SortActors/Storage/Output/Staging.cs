using HistoSort.Pipeline;
using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Storage.Output;

/// <summary>
/// A hidden folder for files that are not committed yet. Each attempt writes a file of its own there, so a node that was given
/// up can touch nothing that counts. The job's driver holds a lock on it; a folder whose lock is free has been abandoned.
/// </summary>
internal sealed class Staging : IDisposable
{
    private const string Prefix = ".histosort-staging-";
    private const string LockName = "lock";

    private readonly SafeFileHandle? _lock;

    /// <summary>Makes the folder inside <paramref name="parent"/>, and clears away any that a killed job left there.</summary>
    public Staging(string parent)
    {
        foreach (var old in Directory.EnumerateDirectories(parent, Prefix + "*"))
        {
            RemoveIfAbandoned(old);
        }

        Folder = Directory.CreateDirectory(Path.Join(parent, Prefix + Path.GetRandomFileName())).FullName;

        // It gets its name only once it is locked, so that no other job takes this folder for an abandoned one.
        var fresh = Path.Join(Folder, "new");
        try
        {
            _lock = File.OpenHandle(
                fresh, FileMode.CreateNew, FileAccess.Write, OperatingSystem.IsWindows() ? FileShare.Delete : FileShare.None);
            File.Move(fresh, Path.Join(Folder, LockName), overwrite: true);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Folder { get; }

    public static bool IsStaging(string path) => Path.GetFileName(path).StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>The single file that all pieces write at their offsets.</summary>
    public static string WholePath(string folder) => Path.Join(folder, "whole.tmp");

    public static string PiecePath(string folder, int piece, int attempt) => Path.Join(folder, $"piece-{piece}.{attempt}.tmp");

    /// <summary>Starts a piece as a file of its own.</summary>
    /// <param name="path">Its <see cref="PiecePath"/>.</param>
    /// <param name="name">The output, for messages.</param>
    /// <param name="piece">The piece.</param>
    /// <param name="encoding">The file's form.</param>
    public static PieceStream CreatePiece(string path, string name, Piece piece, FileEncoding encoding)
    {
        // An attempt always has the same bytes, so nothing needs truncating, which would make ext4 flush the file as it is closed.
        var file = IoError.WhileWriting(
            name, () => File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete));
        try
        {
            return new EncodedFile(
                new FileWriter(name, file, 0), encoding, piece.Number == 0 || encoding.Format.HeaderOnEveryPart, piece.Attempt, file);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public static void RemoveIfAbandoned(string folder) => IoError.Ignore(() =>
    {
        if (IsStaging(folder))
        {
            File.OpenHandle(Path.Join(folder, LockName), FileMode.Open, FileAccess.Write, FileShare.None).Dispose();
            Directory.Delete(folder, recursive: true);
        }
    });

    public void Dispose()
    {
        _lock?.Dispose();
        IoError.Ignore(() => Directory.Delete(Folder, recursive: true));
    }
}
