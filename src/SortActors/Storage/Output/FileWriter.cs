using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Storage.Output;

/// <summary>Writes a file from an offset on, with errors that name the output. Any number may share the handle, which stays open.</summary>
internal sealed class FileWriter(string name, SafeFileHandle file, long position) : SequentialStream
{
    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            RandomAccess.Write(file, buffer, position);
            position += buffer.Length;
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw IoError.Writing(name, error);
        }
    }

    /// <summary>Claims a file's space at once: a full disk shows before the merge, and the writes find their blocks ready.</summary>
    public static void Reserve(string name, SafeFileHandle file, long length)
    {
        const int NoSpace = 28, WorthIt = 1 << 20;
        if (length >= WorthIt && OperatingSystem.IsLinux() && Environment.Is64BitProcess && Libc.Allocate(file, 0, 0, length) != 0
            && Libc.LastError() is { HResult: NoSpace } full)
        {
            throw IoError.Writing(name, full);
        }
    }
}
