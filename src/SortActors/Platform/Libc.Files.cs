using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Platform;

// The calls that a commit needs. .NET has faces for some, but those drop errors, or copy where they cannot rename.
internal static unsafe partial class Libc
{
    public const int NotPermitted = 1;
    public const int AccessDenied = 13;
    public const int Exists = 17;
    public const int MayWrite = 2;

    /// <summary>Throws for a call that failed.</summary>
    public static void Check(int result)
    {
        if (result < 0)
        {
            throw LastError();
        }
    }

    /// <summary>Waits until a file or a folder is on its storage. What cannot be flushed at all, such as a pipe, passes.</summary>
    public static void Flush(SafeFileHandle file)
    {
        const int Invalid = 22, NoSuchCall = 38, NotSupported = 95;
        while (FlushFile(file) != 0 && Marshal.GetLastPInvokeError() is not (Invalid or NoSuchCall or NotSupported) and var error)
        {
            if (error != Interrupted)
            {
                throw LastError();
            }
        }
    }

    /// <summary>Linux. A folder's descriptor, or null for one that the user may write but not read.</summary>
    public static SafeFileHandle? OpenFolder(string path)
    {
        const int CloseOnExec = 0x80000;
        var folder = Open(path, CloseOnExec, 0);
        return folder >= 0 ? new SafeFileHandle(folder, ownsHandle: true)
            : Marshal.GetLastPInvokeError() == AccessDenied ? null
            : throw LastError();
    }

    [LibraryImport("libc", EntryPoint = "close", SetLastError = true)]
    public static partial int Close(int file);

    [LibraryImport("libc", EntryPoint = "dup", SetLastError = true)]
    public static partial int Duplicate(SafeFileHandle file);

    [LibraryImport("libc", EntryPoint = "rename", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Rename(string from, string to);

    [LibraryImport("libc", EntryPoint = "access", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Access(string path, int mode);

    [LibraryImport("libc", EntryPoint = "readlink", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint ReadLink(string path, Span<byte> target, nint size);

    [LibraryImport("libc", EntryPoint = "geteuid")]
    public static partial uint EffectiveUser();

    [LibraryImport("libc", EntryPoint = "kill", SetLastError = true)]
    public static partial int Signal(int process, int signal);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "syncfs", SetLastError = true)]
    public static partial int FlushFileSystem(SafeFileHandle file);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "sync_file_range")]
    public static partial int FlushRange(SafeFileHandle file, long offset, long length, uint flags);

    /// <summary>Linux, 64 bits.</summary>
    [LibraryImport("libc", EntryPoint = "posix_fadvise")]
    public static partial int AdviseFile(SafeFileHandle file, long offset, long length, int advice);

    /// <summary>Linux. The result starts with the file system's type.</summary>
    [LibraryImport("libc", EntryPoint = "statfs", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int FileSystemStatus(string path, uint* result);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "listxattr", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint ListAttributes(string path, Span<byte> names, nint size);

    /// <summary>Linux. The name ends with a NUL.</summary>
    [LibraryImport("libc", EntryPoint = "getxattr", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint GetAttribute(string path, ReadOnlySpan<byte> name, Span<byte> value, nint size);

    /// <summary>Linux. The name ends with a NUL.</summary>
    [LibraryImport("libc", EntryPoint = "fgetxattr")]
    public static partial nint GetAttribute(SafeFileHandle file, ReadOnlySpan<byte> name, Span<byte> value, nint size);

    /// <summary>Linux. The name ends with a NUL.</summary>
    [LibraryImport("libc", EntryPoint = "fsetxattr")]
    public static partial int SetAttribute(SafeFileHandle file, ReadOnlySpan<byte> name, ReadOnlySpan<byte> value, nint size, int flags);

    /// <summary>Linux. The name ends with a NUL.</summary>
    [LibraryImport("libc", EntryPoint = "fremovexattr")]
    public static partial int RemoveAttribute(SafeFileHandle file, ReadOnlySpan<byte> name);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static partial int FlushFile(SafeFileHandle file);
}
