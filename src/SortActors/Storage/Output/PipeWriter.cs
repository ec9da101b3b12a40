using HistoSort.Platform;

namespace HistoSort.Storage.Output;

/// <summary>Writes a pipe, a device or standard output, which is opened at the first write.</summary>
internal sealed class PipeWriter(string name, Func<Stream> open) : SequentialStream
{
    private Stream? _pipe;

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

    protected override void Release() => _pipe?.Dispose();
}
