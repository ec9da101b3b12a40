using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads a compressed file member by member. <c>cat</c> and parallel compressors put several in a file, and as for <c>zstd -d</c>
/// they need not be of one form. Each member's decoder leaves the source at that member's end.
/// </summary>
/// <param name="source">The file.</param>
/// <param name="codec">The form of its first member.</param>
internal sealed class MemberReader(LookaheadStream source, Codec codec) : SequentialStream
{
    private Stream? _member;
    private byte _last = (byte)'\n';

    /// <summary>The form of the member that is being read; none after the last.</summary>
    public Codec Codec { get; private set; } = codec;

    /// <summary>The file ended in the middle of a line, in a form that has nothing to show whether that is its end.</summary>
    public bool MayBeCut { get; private set; }

    public override int Read(Span<byte> buffer)
    {
        try
        {
            while (Codec != Codec.None && !buffer.IsEmpty)
            {
                if ((_member ??= Start()).Read(buffer) is > 0 and var read)
                {
                    _last = buffer[read - 1];
                    return read;
                }

                _member.Dispose();
                _member = null;
                MayBeCut = Codec == Codec.Compress && _last is not ((byte)'\n' or (byte)'\r' or 0);
                Codec = Next();
            }

            return 0;
        }
        catch (Exception error) when (
            error is not (SortException or UndecodableException or OutOfMemoryException or OperationCanceledException)
            && (error is not IOException || error is EndOfStreamException))
        {
            // Damage shows as many kinds of exception, down to an index out of range.
            throw error is NotImplementedException && Codec is Codec.Xz or Codec.Lz4
                ? new UndecodableException(
                    Codec == Codec.Xz ? "it uses an xz filter that histosort cannot decode" : "it needs an lz4 dictionary",
                    Codec == Codec.Xz ? "xz -dc FILE" : "lz4 -dc -D DICTIONARY FILE")
                : new InvalidDataException(error.Message, error);
        }
    }

    protected override void Release()
    {
        _member?.Dispose();
        source.Dispose();
    }

    private Stream Start() => Codec switch
    {
        Codec.Gzip => new BgzfReader(source),
        Codec.Zstd => new ZstdReader(source),
        Codec.Zip => new ZipReader(source),
        Codec.Xz => LibraryDecoders.Xz(source),
        Codec.Bzip2 => LibraryDecoders.Bzip2(source),
        Codec.Lz4 => LibraryDecoders.Lz4(source),
        Codec.Lzma => LibraryDecoders.Lzma(source),
        _ => LibraryDecoders.Compress(source),
    };

    private Codec Next()
    {
        // These forms' own programs take zeros for padding.
        if (Codec is Codec.Gzip or Codec.Xz or Codec.Bzip2 or Codec.Zip ? source.SkipZeros() : source.Peek(1).Count == 0)
        {
            return Codec.None;
        }

        ReadOnlySpan<byte> head = source.Peek(CompressionHeader.Bytes);
        return CompressionHeader.Recognize(head) is not Codec.None and var next ? next : throw new InvalidDataException();
    }
}
