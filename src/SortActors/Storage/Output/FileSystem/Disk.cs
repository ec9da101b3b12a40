using System.IO.Enumeration;
using System.Runtime.InteropServices;
using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Storage.Output.FileSystem;

/// <summary>The operating system's files.</summary>
internal sealed class Disk : IFileSystem
{
    private const UnixFileMode Everyone = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead
        | UnixFileMode.GroupWrite | UnixFileMode.OtherRead | UnixFileMode.OtherWrite;

    public static IFileSystem Instance { get; } = new Disk();

    public string Owner => ProcessIdentity.Current;

    public bool? IsAlive(string owner) => ProcessIdentity.IsAlive(owner);

    public unsafe bool IsRemote(string folder)
    {
        // A type that is not known to be local counts as remote, which costs only time.
        const uint Ext = 0xEF53, Xfs = 0x58465342, Btrfs = 0x9123683E, Zfs = 0x2FC12FC1, F2fs = 0xF2F52010, Bcachefs = 0xCA451A4E,
            Tmpfs = 0x01021994, Ramfs = 0x858458F6, Overlay = 0x794C7630, Fat = 0x4D44, ExFat = 0x2011BAB0, Ntfs = 0x7366746E;
        var status = stackalloc uint[64];
        return OperatingSystem.IsLinux() && Libc.FileSystemStatus(folder, status) == 0
            && status[0] is not (Ext or Xfs or Btrfs or Zfs or F2fs or Bcachefs or Tmpfs or Ramfs or Overlay or Fat or ExFat or Ntfs);
    }

    public FileStatus Status(string path) => FileStatus.Of(path);

    public Dictionary<string, bool> List(string folder)
    {
        Dictionary<string, bool> names = [];
        var entries = new FileSystemEnumerable<string>(
            folder,
            (ref entry) =>
            {
                var name = entry.FileName.ToString();
                names[name] = entry.IsDirectory && (entry.Attributes & FileAttributes.ReparsePoint) == 0;
                return name;
            },
            new EnumerationOptions { AttributesToSkip = 0, IgnoreInaccessible = false });
        _ = entries.Count();
        return names;
    }

    public void ThrowIfNotWritable(string path)
    {
        // Some remote file systems take a file that is opened to write for a file that is being replaced.
        if (IsRemote(path))
        {
            Libc.Check(Libc.Access(path, Libc.MayWrite));
        }
        else
        {
            Open(path, FileMode.Open, FileAccess.Write).Dispose();
        }
    }

    public IFile Open(string path, FileMode mode, FileAccess access) =>
        new DiskFile(File.OpenHandle(path, mode, access, FileShare.ReadWrite | FileShare.Delete));

    public IFile? CreateNameless(string folder) =>
        Directory.Exists("/proc/self/fd") && Libc.OpenNameless(folder, Everyone) is { } file ? new DiskFile(file) : null;

    public void CreateFolder(string path) => Directory.CreateDirectory(path);

    public void Rename(string from, string to)
    {
        if (!OperatingSystem.IsWindows())
        {
            Libc.Check(Libc.Rename(from, to));
        }
        else if (Directory.Exists(from))
        {
            Directory.Move(from, to);
        }
        else
        {
            File.Move(from, to, overwrite: true);
        }
    }

    public bool TryRenameExclusive(string from, string to)
    {
        // Making a link is exclusive even on NFS. .NET looks and then renames, which is the best there is without links.
        if (OperatingSystem.IsLinux())
        {
            if (Libc.Link(Libc.CurrentDirectory, from, Libc.CurrentDirectory, to, 0) == 0)
            {
                File.Delete(from);
                return true;
            }

            if (Marshal.GetLastPInvokeError() == Libc.Exists)
            {
                return false;
            }
        }

        try
        {
            File.Move(from, to, overwrite: false);
            return true;
        }
        catch (IOException) when (File.Exists(to))
        {
            return false;
        }
    }

    public void Delete(string path) => File.Delete(path);

    public void DeleteFolder(string path, bool recursive)
    {
        // Removing a flushed file can wait for the disk or the server, and many such waits overlap.
        const int FilesPerThread = 64, MostThreads = 16;
        var names = recursive ? List(path).Keys.ToArray() : [];
        var threads = Math.Min(names.Length / FilesPerThread, MostThreads);
        Task.WaitAll(Enumerable.Range(0, threads).Select(first => WorkerThreads.Run(() => IoError.Ignore(() =>
        {
            for (var i = first; i < names.Length; i += threads)
            {
                File.Delete(Path.Join(path, names[i]));
            }
        }))));
        Directory.Delete(path, recursive);
    }

    public void Touch(string path)
    {
        // A write takes its time from the file server's clock.
        using var file = Open(path, FileMode.Create, FileAccess.Write);
        file.Write("\n"u8, 0);
    }

    public void FlushFolder(string path)
    {
        using var folder = OperatingSystem.IsLinux() ? Libc.OpenFolder(path) : null;
        if (folder is not null)
        {
            Libc.Flush(folder);
        }
    }

    // Before Linux 5.8 syncfs reports no errors, and FUSE does not pass it on.
    public IFlushBatch BeginBatch(string folder) => new Batch(
        this, OperatingSystem.IsLinux() && Environment.OSVersion.Version >= new Version(5, 8) && !IsRemote(folder)
            ? Libc.OpenFolder(folder)
            : null);

    /// <param name="disk">Opens the files.</param>
    /// <param name="folder">Open from the start, since syncfs reports the errors that came after its descriptor was opened.</param>
    private sealed class Batch(Disk disk, SafeFileHandle? folder) : IFlushBatch
    {
        // Flushing the whole file system also waits for what other programs wrote, so a few files are flushed one by one.
        private const int MostSingly = 64;

        public void Flush(IReadOnlyList<string> paths)
        {
            if (folder is not null && paths.Count > MostSingly)
            {
                Libc.Check(Libc.FlushFileSystem(folder));
                return;
            }

            foreach (var path in paths)
            {
                using var file = disk.Open(path, FileMode.Open, OperatingSystem.IsLinux() ? FileAccess.Read : FileAccess.Write);
                file.Flush();
            }
        }

        public void Dispose() => folder?.Dispose();
    }
}
