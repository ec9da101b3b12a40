using System.Runtime.InteropServices;

namespace HistoSort.Platform;

internal enum FileKind
{
    Missing,
    Regular,
    Directory,

    /// <summary>A pipe or a device: it is read once, in order, and cannot be replaced.</summary>
    Special,
}

/// <summary>What a path leads to, after symbolic links.</summary>
/// <param name="Kind">What it is.</param>
/// <param name="Size">Its size; 0 too for a file whose size says nothing, as under /proc and /sys.</param>
/// <param name="Modified">Its last change, in ticks.</param>
/// <param name="Owner">Its user and group, where they are known.</param>
/// <param name="Inode">Tells the file from another that takes its name; 0 where it is not known.</param>
internal readonly record struct FileStatus(
    FileKind Kind, long Size = 0, long Modified = 0, (uint User, uint Group)? Owner = null, ulong Inode = 0)
{
    /// <exception cref="IOException">The path cannot be followed, for another reason than that nothing is there.</exception>
    public static FileStatus Of(string path)
    {
        const int BasicFields = 0x7FF, NoEntry = 2, NotPermitted = 1, NoSuchCall = 38;
        if (OperatingSystem.IsLinux())
        {
            if (Libc.Status(Libc.CurrentDirectory, path, 0, BasicFields, out var status) == 0)
            {
                var kind = (status.Mode >> 12) switch { 8 => FileKind.Regular, 4 => FileKind.Directory, _ => FileKind.Special };
                var modified = DateTime.UnixEpoch.Ticks + (status.ModifiedSeconds * TimeSpan.TicksPerSecond)
                    + (status.ModifiedNanoseconds / 100);
                return new(
                    kind, status is { Size: 4096, Blocks: 0 } ? 0 : status.Size, modified, (status.User, status.Group), status.Inode);
            }

            if (Marshal.GetLastPInvokeError() is not (NotPermitted or NoSuchCall) and var error)
            {
                return error == NoEntry ? default : throw Libc.LastError();
            }
        }

        return Portable(path);
    }

    private static FileStatus Portable(string path)
    {
        if (path.StartsWith("/dev/", StringComparison.Ordinal) || path.StartsWith(@"\\.\", StringComparison.Ordinal) || path == "NUL")
        {
            return new(FileKind.Special);
        }

        var file = new FileInfo(RealPath.Of(path));
        return file.Exists
            ? new(FileKind.Regular, file.Length, file.LastWriteTimeUtc.Ticks)
            : new(Directory.Exists(path) ? FileKind.Directory : FileKind.Missing);
    }
}
