using HistoSort.Platform;
using ZstdSharp;
using ZstdSharp.Unsafe;

namespace HistoSort.Storage.Compression;

/// <summary>Reads zstd, and reports damage as gzip's reader does.</summary>
internal sealed class ZstdReader : SequentialStream
{
    /// <summary>The message of the exception for a frame that was compressed with <c>zstd -D</c>.</summary>
    public const string NeedsDictionary = "it needs a zstd dictionary";

    private readonly DecompressionStream _zstd;

    public ZstdReader(Stream source)
    {
        _zstd = new DecompressionStream(source, leaveOpen: false);

        // The library stops at 128 MiB unless it is asked for more, and --long=31 writes a window of 2 GiB.
        _zstd.SetParameter(ZSTD_dParameter.ZSTD_d_windowLogMax, Environment.Is64BitProcess ? 31 : 30);
    }

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return _zstd.Read(buffer);
        }
        catch (ZstdException error) when (error.Code == ZSTD_ErrorCode.ZSTD_error_memory_allocation)
        {
            throw new InsufficientMemoryException(error.Message, error);
        }
        catch (Exception error) when (error is ZstdException or EndOfStreamException)
        {
            var needsDictionary = error is ZstdException { Code: ZSTD_ErrorCode.ZSTD_error_dictionary_wrong };
            throw new InvalidDataException(needsDictionary ? NeedsDictionary : error.Message, error);
        }
    }

    protected override void Release() => _zstd.Dispose();
}
