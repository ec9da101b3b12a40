using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Platform;

/// <summary>The few system calls that .NET has no face for. Those marked Linux have a portable fallback at their caller.</summary>
internal static unsafe partial class Libc
{
    public const int CurrentDirectory = -100;
    public const int Interrupted = 4;
    public const int BrokenPipe = 32;

    public static int WouldBlock => OperatingSystem.IsLinux() ? 11 : 35;

    /// <summary>An exception like those of .NET's own calls, for the call that just failed.</summary>
    public static IOException LastError() => new(Marshal.GetLastPInvokeErrorMessage(), Marshal.GetLastPInvokeError());

    /// <summary>A file in this folder that has no name, and so goes when its process does; null where that cannot be had.</summary>
    public static SafeFileHandle? OpenNameless(string directory, UnixFileMode mode)
    {
        const int ReadWrite = 2, CloseOnExec = 0x80000, TempFile = 0x400000;
        var isDirectory = RuntimeInformation.ProcessArchitecture switch
        {
            Architecture.X64 => 0x10000,
            Architecture.Arm64 => 0x4000,
            _ => 0,
        };
        var file = OperatingSystem.IsLinux() && isDirectory != 0
            ? Open(directory, ReadWrite | CloseOnExec | TempFile | isDirectory, (int)mode)
            : -1;
        return file < 0 ? null : new SafeFileHandle(file, ownsHandle: true);
    }

    /// <summary>Linux. One fault for each 2 MiB in place of 512. It is only advice, so a refusal does not matter.</summary>
    public static void AdviseHugePages(void* start, nuint length)
    {
        const int UseHugePages = 14;
        _ = Advise(start, length, UseHugePages);
    }

    /// <summary>Linux. Frees pages of a private mapping, which then read as zeros.</summary>
    public static void Discard(void* start, nuint length)
    {
        const int NotNeeded = 4;
        _ = Advise(start, length, NotNeeded);
    }

    [LibraryImport("libc", EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(SafeFileHandle file, byte* bytes, nint count);

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(SafeFileHandle file, byte* bytes, nint count);

    [LibraryImport("libc", EntryPoint = "poll")]
    public static partial int Poll(ref PollRequest request, nuint count, int milliseconds);

    [LibraryImport("libc", EntryPoint = "fchown")]
    public static partial int ChangeOwner(SafeFileHandle file, uint user, uint group);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "fcntl")]
    public static partial int Control(SafeFileHandle file, int command, int argument);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "fallocate", SetLastError = true)]
    public static partial int Allocate(SafeFileHandle file, int mode, long offset, long length);

    /// <summary>Linux.</summary>
    [LibraryImport("libc", EntryPoint = "linkat", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Link(int fromDirectory, string from, int toDirectory, string to, int flags);

    /// <summary>Linux. Unlike <c>stat</c>, its result has one layout on every processor.</summary>
    [LibraryImport("libc", EntryPoint = "statx", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Status(int directory, string path, int flags, uint mask, out StatusResult result);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* address, nuint length, int advice);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags, int mode);

    internal record struct PollRequest(int File, short Events, short Happened);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    internal struct StatusResult
    {
        [FieldOffset(8)] public ulong Attributes;
        [FieldOffset(16)] public uint Links;
        [FieldOffset(20)] public uint User;
        [FieldOffset(24)] public uint Group;
        [FieldOffset(28)] public ushort Mode;
        [FieldOffset(32)] public ulong Inode;
        [FieldOffset(40)] public long Size;
        [FieldOffset(48)] public long Blocks;
        [FieldOffset(96)] public long ChangedSeconds;
        [FieldOffset(104)] public uint ChangedNanoseconds;
        [FieldOffset(112)] public long ModifiedSeconds;
        [FieldOffset(120)] public uint ModifiedNanoseconds;
        [FieldOffset(136)] public ulong Device;
    }
}
