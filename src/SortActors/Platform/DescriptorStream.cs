using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Platform;

/// <summary>
/// Plain reads and writes on a descriptor that others may share. The console's streams hide a closed pipe, and a
/// <see cref="FileStream"/> does not move the shared offset, which <c>(sort a; sort b) &gt; c</c> relies on.
/// </summary>
internal sealed unsafe class DescriptorStream : SequentialStream
{
    private readonly SafeFileHandle _file;

    private DescriptorStream(SafeFileHandle file)
    {
        const int SetPipeSize = 1031;
        _file = file;
        if (OperatingSystem.IsLinux())
        {
            // Sixteen times fewer wake-ups than a pipe's default. It is refused for anything else.
            _ = Libc.Control(file, SetPipeSize, 1 << 20);
        }
    }

    public static Stream StandardInput() => OperatingSystem.IsWindows() ? Console.OpenStandardInput() : Borrow(0);

    public static Stream StandardOutput() => OperatingSystem.IsWindows() ? Console.OpenStandardOutput() : Borrow(1);

    /// <summary>A descriptor of this process, which stays open.</summary>
    public static Stream Borrow(int descriptor)
    {
        const int GetFlags = 1, BadDescriptor = 9;
        var file = new SafeFileHandle(descriptor, ownsHandle: false);

        // If a standard stream was closed, its number now belongs to a pipe of the runtime's, which is marked close-on-exec.
        return descriptor <= 2 && OperatingSystem.IsLinux() && Libc.Control(file, GetFlags, 0) != 0
            ? throw new IOException(null, BadDescriptor)
            : new DescriptorStream(file);
    }

    public static Stream Open(string path, FileAccess access)
    {
        var file = File.OpenHandle(path, FileMode.Open, access, FileShare.ReadWrite | FileShare.Delete);
        return OperatingSystem.IsWindows() ? new FileStream(file, access, bufferSize: 0) : new DescriptorStream(file);
    }

    public override int Read(Span<byte> buffer)
    {
        const short Readable = 1;
        fixed (byte* bytes = buffer)
        {
            nint read;
            while ((read = Libc.Read(_file, bytes, buffer.Length)) < 0)
            {
                AwaitOrThrow(Readable);
            }

            return (int)read;
        }
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        const short Writable = 4;
        fixed (byte* bytes = buffer)
        {
            for (nint done = 0; done < buffer.Length;)
            {
                var written = Libc.Write(_file, bytes + done, buffer.Length - done);
                if (written < 0)
                {
                    AwaitOrThrow(Writable);
                }

                done += Math.Max(0, written);
            }
        }
    }

    /// <summary>
    /// A network file system may report a failed write only at a close. Closing a copy of the descriptor has that effect.
    /// </summary>
    public void ThrowIfWritesFailed(bool flush)
    {
        if (flush)
        {
            Libc.Flush(_file);
        }

        if (Libc.Duplicate(_file) is >= 0 and var copy)
        {
            Libc.Check(Libc.Close(copy));
        }
    }

    protected override void Release() => _file.Dispose();

    private void AwaitOrThrow(short readiness)
    {
        var error = Marshal.GetLastPInvokeError();
        if (error == Libc.WouldBlock)
        {
            var request = new Libc.PollRequest((int)_file.DangerousGetHandle(), readiness, 0);
            _ = Libc.Poll(ref request, 1, -1);
        }
        else if (error != Libc.Interrupted)
        {
            throw Libc.LastError();
        }
    }
}
