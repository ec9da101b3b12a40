using HistoSort.Platform;

namespace HistoSort.Storage.Output;

/// <summary>Writes a pipe, a device or standard output, which is opened at the first write.</summary>
internal sealed class PipeWriter(string name, Func<Stream> open) : SequentialStream
{
    private Stream? _pipe;

    /// <summary>
    /// For standard output, or a path that leads to a descriptor of this process; otherwise null. It may be a regular file that the
    /// shell holds open, which must not be replaced.
    /// </summary>
    public static PipeWriter? ForDescriptor(string? path) =>
        path is null ? new PipeWriter("-", DescriptorStream.StandardOutput)
        : !OperatingSystem.IsWindows() && Descriptor(path) is { } descriptor
            ? new PipeWriter(path, () => DescriptorStream.Borrow(descriptor))
        : null;

    /// <summary>
    /// For a named pipe or a device. Opening a pipe would wait for its reader, so only the right to write is checked now.
    /// </summary>
    public static PipeWriter ForDevice(string path)
    {
        if (!OperatingSystem.IsWindows() && Libc.Access(path, Libc.MayWrite) != 0)
        {
            throw IoError.Writing(path, Libc.LastError());
        }

        return new PipeWriter(path, () => DescriptorStream.Open(path, FileAccess.Write));
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            (_pipe ??= open()).Write(buffer);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw error.HResult == Libc.BrokenPipe ? new OutputClosedException() : IoError.Writing(name, error);
        }
    }

    /// <summary>Throws if the file behind it reports only now that a write failed.</summary>
    public void Finish(bool flush)
    {
        // Opens a named pipe that got no byte, so that its reader sees the end.
        Write([]);
        IoError.WhileWriting(name, () => (_pipe as DescriptorStream)?.ThrowIfWritesFailed(flush));
    }

    protected override void Release() => _pipe?.Dispose();

    private static int? Descriptor(string path, int links = 0) => path switch
    {
        "/dev/stdout" => 1,
        "/dev/stderr" => 2,
        _ when Path.GetDirectoryName(path) is "/dev/fd" or "/proc/self/fd" && int.TryParse(Path.GetFileName(path), out var number) =>
            number,
        _ => links < RealPath.MostLinks && RealPath.Next(path) is { } next ? Descriptor(next, links + 1) : null,
    };
}
