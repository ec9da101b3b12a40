using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Storage.Output.FileSystem;

/// <summary>An open file of the operating system.</summary>
internal sealed class DiskFile(SafeFileHandle handle) : IFile
{
    private int _writers;

    private static bool IsLinux64 => OperatingSystem.IsLinux() && Environment.Is64BitProcess;

    public int Read(Span<byte> buffer, long offset) => RandomAccess.Read(handle, buffer, offset);

    public void Write(ReadOnlySpan<byte> bytes, long offset)
    {
        Interlocked.Increment(ref _writers);
        try
        {
            RandomAccess.Write(handle, bytes, offset);
        }
        finally
        {
            Interlocked.Decrement(ref _writers);
        }
    }

    public void Reserve(long length)
    {
        const int NoSpace = 28, OverQuota = 122, WorthIt = 1 << 20;
        if (length >= WorthIt && IsLinux64 && Libc.Allocate(handle, 0, 0, length) != 0
            && Libc.LastError() is { HResult: NoSpace or OverQuota } full)
        {
            throw full;
        }
    }

    public void StartFlush(long offset, long length)
    {
        // It waits for nothing, so it leaves any error for the flush to report.
        const uint StartWriting = 2;
        _ = IsLinux64 ? Libc.FlushRange(handle, offset, length, StartWriting) : 0;
    }

    public void Flush()
    {
        if (OperatingSystem.IsLinux())
        {
            Libc.Flush(handle);
        }
        else
        {
            RandomAccess.FlushToDisk(handle);
        }
    }

    public void DropCache()
    {
        const int NotNeeded = 4;
        _ = IsLinux64 ? Libc.AdviseFile(handle, 0, 0, NotNeeded) : 0;
    }

    public IReadOnlyList<string> CopyMetadata(string oldPath, FileStatus old) =>
        OperatingSystem.IsWindows() ? [] : FileMetadata.Copy(oldPath, old, handle);

    public void Link(string path)
    {
        const int FollowLink = 0x400;
        Libc.Check(
            Libc.Link(Libc.CurrentDirectory, $"/proc/self/fd/{handle.DangerousGetHandle()}", Libc.CurrentDirectory, path, FollowLink));
    }

    public void Close()
    {
        if (OperatingSystem.IsWindows() || handle.IsClosed)
        {
            handle.Dispose();
            return;
        }

        // An attempt that was given up may still be in a write, which must not reach the next file that gets this descriptor.
        var descriptor = (int)handle.DangerousGetHandle();
        handle.SetHandleAsInvalid();
        while (Volatile.Read(ref _writers) > 0)
        {
            Thread.Sleep(1);
        }

        Libc.Check(Libc.Close(descriptor));
    }

    public void Dispose() => handle.Dispose();
}
