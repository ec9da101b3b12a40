using HistoSort.Platform;
using SharpCompress.Compressors;
using SharpCompress.Compressors.BZip2;
using SharpCompress.Compressors.Xz;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads xz or bzip2. The library's decoders end after one stream, but <c>cat</c> and parallel compressors put several in a
/// file, so this starts one after another. Only zeros may lie between and after them.
/// </summary>
internal sealed class ConcatenatedReader(LookaheadStream source, Codec codec) : SequentialStream
{
    /// <summary>The message of the exception for a filter that the library lacks, such as <c>xz --delta</c>.</summary>
    public const string UnknownFilter = "it uses an xz filter that histosort cannot decode";

    private Stream? _decoder;
    private bool _ended;

    public override int Read(Span<byte> buffer)
    {
        try
        {
            while (!_ended && !buffer.IsEmpty)
            {
                if ((_decoder ??= Start()).Read(buffer) is > 0 and var read)
                {
                    return read;
                }

                (_decoder, _ended) = (null, source.SkipZeros());
            }

            return 0;
        }
        catch (Exception error) when (error is not (SortException or OutOfMemoryException or OperationCanceledException)
            && (error is not IOException || error is EndOfStreamException))
        {
            // Damage shows as many kinds of exception, down to an index out of range.
            throw new InvalidDataException(error is NotImplementedException ? UnknownFilter : error.Message, error);
        }
    }

    // The decoders hold only managed memory, and disposing one might close the source.
    protected override void Release() => source.Dispose();

    private Stream Start() => codec == Codec.Xz
        ? new XZStream(new Origin(source))
        : BZip2Stream.Create(source, CompressionMode.Decompress, decompressConcatenated: false, leaveOpen: true);

    /// <summary>The xz decoder finds its padding by the position, which must count from the start of its own stream.</summary>
    private sealed class Origin(LookaheadStream source) : SequentialStream
    {
        private readonly long _start = source.Position;

        public override long Position => source.Position - _start;

        public override int Read(Span<byte> buffer) => source.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
    }
}
