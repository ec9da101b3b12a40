using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Tests.Files.Commits;

/// <summary>The ways in which a node's mount of a shared folder goes wrong.</summary>
public enum MountFault
{
    /// <summary>The node has another folder of the same name.</summary>
    OtherFolder,

    /// <summary>It reads what others write, and keeps what it writes to itself.</summary>
    Overlay,

    /// <summary>Writes of pieces seem to succeed, and the close fails.</summary>
    FailsAtClose,

    /// <summary>Writes of pieces seem to succeed, and the flush fails.</summary>
    FailsAtFlush,

    /// <summary>Writes of pieces seem to succeed, and never arrive.</summary>
    LosesWrites,

    /// <summary>Writes of pieces arrive with one bit changed.</summary>
    FlipsBits,
}

/// <summary>The real disk as a node sees it through a faulty network mount.</summary>
internal sealed class BadMount(MountFault fault, string elsewhere) : IFileSystem
{
    private static readonly IFileSystem s_disk = Disk.Instance;

    public bool HasStruck { get; private set; }

    public string Owner => s_disk.Owner;

    public bool? IsAlive(string owner) => null;

    public bool IsRemote(string folder) => true;

    public FileStatus Status(string path) => s_disk.Status(path);

    public IFile Open(string path, FileMode mode, FileAccess access)
    {
        if (fault == MountFault.OtherFolder || (fault == MountFault.Overlay && access == FileAccess.Write))
        {
            HasStruck = true;
            return s_disk.Open(Path.Join(elsewhere, Path.GetFileName(path)), mode, access);
        }

        var file = s_disk.Open(path, mode, access);
        return path.EndsWith(".probe", StringComparison.Ordinal) ? file : new BadFile(this, fault, file);
    }

    // A node has no need of these while its driver lives.
    public Dictionary<string, bool> List(string folder) => throw new NotSupportedException();

    public void ThrowIfNotWritable(string path) => throw new NotSupportedException();

    public IFile? CreateNameless(string folder) => throw new NotSupportedException();

    public void CreateFolder(string path) => throw new NotSupportedException();

    public void Rename(string from, string to) => throw new NotSupportedException();

    public bool TryRenameExclusive(string from, string to) => throw new NotSupportedException();

    public void Delete(string path) => throw new NotSupportedException();

    public void DeleteFolder(string path, bool recursive) => throw new NotSupportedException();

    public void Touch(string path) => throw new NotSupportedException();

    public void FlushFolder(string path) => throw new NotSupportedException();

    public IFlushBatch BeginBatch(string folder) => throw new NotSupportedException();

    private sealed class BadFile(BadMount mount, MountFault fault, IFile file) : IFile
    {
        private const int InputOutputError = 5;

        public void Write(ReadOnlySpan<byte> bytes, long offset)
        {
            mount.HasStruck = true;
            if (fault == MountFault.FlipsBits && bytes is [var first, .. var rest])
            {
                file.Write([(byte)(first ^ 1), .. rest], offset);
            }
        }

        public void Flush() => FailIf(MountFault.FailsAtFlush);

        public void Close() => FailIf(MountFault.FailsAtClose);

        public void StartFlush(long offset, long length) => file.StartFlush(offset, length);

        public int Read(Span<byte> buffer, long offset) => file.Read(buffer, offset);

        public void Reserve(long length) => file.Reserve(length);

        public void DropCache() => file.DropCache();

        public IReadOnlyList<string> CopyMetadata(string oldPath, FileStatus old) => file.CopyMetadata(oldPath, old);

        public void Link(string path) => file.Link(path);

        public void Dispose() => file.Dispose();

        private void FailIf(MountFault when)
        {
            if (fault == when)
            {
                throw new IOException(null, InputOutputError);
            }
        }
    }
}
