using HistoSort.Platform;
using ZstdSharp;

namespace HistoSort.Storage.Compression;

/// <summary>Reads zstd, and reports damage as gzip's reader does.</summary>
internal sealed class ZstdReader(Stream source) : SequentialStream
{
    private readonly DecompressionStream _zstd = new(source, leaveOpen: false);

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return _zstd.Read(buffer);
        }
        catch (Exception error) when (error is ZstdException or EndOfStreamException)
        {
            throw new InvalidDataException(error.Message, error);
        }
    }

    protected override void Release() => _zstd.Dispose();
}
