using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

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
    private const int BasicFields = 0x7FF;

    /// <summary>The last change of its content or its metadata, in ticks, which no program can set; 0 where it is not known.</summary>
    public long Changed { get; init; }

    /// <summary>The file system in which <see cref="Inode"/> counts.</summary>
    public ulong Device { get; init; }

    /// <summary>Its hard links; 0 where they are not known.</summary>
    public uint Links { get; init; }

    /// <summary>An object's ETag; null for a file.</summary>
    public string? Version { get; init; }

    public bool IsSticky { get; init; }

    public bool IsMountPoint { get; init; }

    /// <exception cref="IOException">The path cannot be followed, for another reason than that nothing is there.</exception>
    public static FileStatus Of(string path)
    {
        const int NoEntry = 2, NoSuchCall = 38;
        if (OperatingSystem.IsLinux())
        {
            if (Libc.Status(Libc.CurrentDirectory, path, 0, BasicFields, out var status) == 0)
            {
                return From(status);
            }

            if (Marshal.GetLastPInvokeError() is not (Libc.NotPermitted or NoSuchCall) and var error)
            {
                return error == NoEntry ? default : throw Libc.LastError();
            }
        }

        return Portable(path);
    }

    /// <summary>An open file's status; the default where the system does not tell.</summary>
    public static FileStatus Of(SafeFileHandle file)
    {
        const int EmptyPath = 0x1000;
        return OperatingSystem.IsLinux() && Libc.Status((int)file.DangerousGetHandle(), "", EmptyPath, BasicFields, out var status) == 0
            ? From(status)
            : default;
    }

    public bool IsSameFile(FileStatus other) => Inode != 0 && Inode == other.Inode && Device == other.Device;

    /// <summary>Nothing has touched the file, or taken its name, since it had the earlier status.</summary>
    public bool IsUnchangedSince(FileStatus earlier) =>
        Kind == earlier.Kind && Size == earlier.Size && Modified == earlier.Modified && Changed == earlier.Changed
            && Inode == earlier.Inode && Version == earlier.Version;

    private static FileStatus From(in Libc.StatusResult status)
    {
        const int Sticky = 0x200, MountRoot = 0x2000;
        static long Ticks(long seconds, uint nanoseconds) =>
            DateTime.UnixEpoch.Ticks + (seconds * TimeSpan.TicksPerSecond) + (nanoseconds / 100);
        return new(
            (status.Mode >> 12) switch { 8 => FileKind.Regular, 4 => FileKind.Directory, _ => FileKind.Special },
            status is { Size: 4096, Blocks: 0 } ? 0 : status.Size,
            Ticks(status.ModifiedSeconds, status.ModifiedNanoseconds),
            (status.User, status.Group),
            status.Inode)
        {
            Changed = Ticks(status.ChangedSeconds, status.ChangedNanoseconds),
            Device = status.Device,
            Links = status.Links,
            IsSticky = (status.Mode & Sticky) != 0,
            IsMountPoint = (status.Attributes & MountRoot) != 0,
        };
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
