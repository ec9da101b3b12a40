using System.Buffers.Binary;
using HistoSort.Platform;
using K4os.Compression.LZ4.Streams;
using SharpCompress.Compressors;
using SharpCompress.Compressors.BZip2;
using SharpCompress.Compressors.LZMA;
using SharpCompress.Compressors.Lzw;
using SharpCompress.Compressors.Xz;

namespace HistoSort.Storage.Compression;

/// <summary>The libraries' decoders of one member. Each has its own method, so that its library loads only if it is needed.</summary>
internal static class LibraryDecoders
{
    public static Stream Xz(LookaheadStream source) => new XZStream(new Member(source));

    public static Stream Bzip2(LookaheadStream source) =>
        BZip2Stream.Create(source, CompressionMode.Decompress, decompressConcatenated: false, leaveOpen: true);

    public static Stream Lz4(LookaheadStream source) => new OneFrame(LZ4Stream.Decode(new Member(source)));

    public static Stream Lzma(LookaheadStream source)
    {
        const int PropertyBytes = 5;
        var header = new byte[PropertyBytes + sizeof(long)];
        source.ReadExactly(header);
        var size = BinaryPrimitives.ReadInt64LittleEndian(header.AsSpan(PropertyBytes));
        return LzmaStream.Create(header[..PropertyBytes], new Member(source), inputSize: -1, outputSize: size);
    }

    /// <summary>The form has no end of its own, so it takes the rest of the file.</summary>
    public static Stream Compress(LookaheadStream source) => CompressionHeader.Recognize(source.Peek(5)) == Codec.Compress
        ? new LzwStream(new Member(source, endsItself: false))
        : throw new InvalidDataException();

    /// <summary>The lz4 decoder fills every buffer but a frame's last, and would take whatever follows for another frame.</summary>
    private sealed class OneFrame(Stream decoder) : SequentialStream
    {
        private bool _ended;

        public override int Read(Span<byte> buffer)
        {
            var read = _ended ? 0 : decoder.Read(buffer);
            _ended = read < buffer.Length;
            return read;
        }

        protected override void Release() => decoder.Dispose();
    }

    /// <summary>
    /// The source as a decoder may see it. The position counts from the member's start, since xz finds its padding by it. A member
    /// that marks its own end never reads past the file's, and some decoders would go on with bytes that they make up.
    /// </summary>
    private sealed class Member(LookaheadStream source, bool endsItself = true) : SequentialStream
    {
        private readonly long _start = source.Position;

        public override long Position => source.Position - _start;

        public override int Read(Span<byte> buffer) => source.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: endsItself);
    }
}
