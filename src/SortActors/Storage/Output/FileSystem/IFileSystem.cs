using HistoSort.Platform;

namespace HistoSort.Storage.Output.FileSystem;

/// <summary>
/// All that a commit asks of a file system. A power cut may undo any write until its file is flushed, and any change to a folder's
/// names until that folder is flushed. Failures are thrown as .NET's own calls throw them.
/// </summary>
internal interface IFileSystem
{
    /// <summary>Names this process, as the owner of a staging folder.</summary>
    string Owner { get; }

    /// <summary>Whether an <see cref="Owner"/> still exists; null for one on another machine.</summary>
    bool? IsAlive(string owner);

    /// <summary>Whether a folder is on a network or FUSE file system, where a write can fail long after it returned.</summary>
    bool IsRemote(string folder);

    FileStatus Status(string path);

    /// <summary>The names in a folder, and for each whether it is a folder itself. A symbolic link is not.</summary>
    Dictionary<string, bool> List(string folder);

    /// <summary>Throws unless the user may write a file that exists.</summary>
    void ThrowIfNotWritable(string path);

    IFile Open(string path, FileMode mode, FileAccess access);

    /// <summary>A file that goes with its process unless it is linked; null where there is no such thing.</summary>
    IFile? CreateNameless(string folder);

    /// <summary>Makes a folder whose parent exists, unless it is there.</summary>
    void CreateFolder(string path);

    /// <summary>Renames a file or a folder in one step, over any file of the new name.</summary>
    void Rename(string from, string to);

    /// <summary>Renames a file unless the new name is taken. Of several that try at once, one succeeds.</summary>
    bool TryRenameExclusive(string from, string to);

    /// <summary>Removes a file if it is there.</summary>
    void Delete(string path);

    void DeleteFolder(string path, bool recursive);

    /// <summary>Sets a file's time of change to the storage's present time, and creates the file if need be.</summary>
    void Touch(string path);

    void FlushFolder(string path);

    /// <summary>Begins a batch, before any of its files is written in this folder.</summary>
    IFlushBatch BeginBatch(string folder);
}

/// <summary>An open file. Any number of threads may write it. Disposing it without <see cref="Close"/> reports no error.</summary>
internal interface IFile : IDisposable
{
    int Read(Span<byte> buffer, long offset);

    void Write(ReadOnlySpan<byte> bytes, long offset);

    /// <summary>Claims the file's space at once: a full disk shows before the merge, and the writes find their blocks ready.</summary>
    void Reserve(long length);

    /// <summary>Starts to write a range out, so that a later flush has less to wait for.</summary>
    void StartFlush(long offset, long length);

    void Flush();

    /// <summary>Makes later reads ask the storage, and not this machine's cache.</summary>
    void DropCache();

    /// <summary>Takes the owner, mode, ACL and extended attributes of a file, and returns in words those that it may not.</summary>
    IReadOnlyList<string> CopyMetadata(string oldPath, FileStatus old);

    /// <summary>Gives a nameless file a name.</summary>
    void Link(string path);

    /// <summary>Closes it, which is when a network or FUSE file system may first report that a write failed.</summary>
    void Close();
}

/// <summary>Flushes many closed files for less than the price of flushing each.</summary>
internal interface IFlushBatch : IDisposable
{
    void Flush(IReadOnlyList<string> paths);
}
