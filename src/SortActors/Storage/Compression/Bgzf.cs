using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;

namespace HistoSort.Storage.Compression;

/// <summary>
/// BGZF, the gzip of the SAM specification: members of at most 64 KiB, each with its own size in its header, and an empty
/// one at the end. Every gzip reader takes it, and a reader that knows it can start at any block.
/// </summary>
internal static class Bgzf
{
    public const int HeaderBytes = 18;

    /// <summary>The CRC-32 and the size of the content.</summary>
    public const int TrailerBytes = 8;

    /// <summary>The limit on a block, and on its content.</summary>
    public const int MaxBlockBytes = 1 << 16;

    // Content that does not compress must still fit.
    private const int MaxWrittenContent = 0xFF00;

    public static ReadOnlySpan<byte> EndMarker =>
        [0x1F, 0x8B, 8, 4, 0, 0, 0, 0, 0, 0xFF, 6, 0, (byte)'B', (byte)'C', 2, 0, 27, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

    /// <summary>The size of the block that starts here; 0 if none does.</summary>
    public static int BlockSize(ReadOnlySpan<byte> header) =>
        header is [0x1F, 0x8B, 8, 4, _, _, _, _, _, _, 6, 0, (byte)'B', (byte)'C', 2, 0, var low, var high, ..]
        && low + (high << 8) + 1 is > HeaderBytes + TrailerBytes and var size
            ? size
            : 0;

    /// <summary>The size of the content of the block that ends with these bytes.</summary>
    public static uint ContentSize(ReadOnlySpan<byte> end) => BinaryPrimitives.ReadUInt32LittleEndian(end[^sizeof(uint)..]);

    /// <summary>Appends the content as blocks of about one size.</summary>
    public static void Write(ReadOnlySpan<byte> content, MemoryStream destination)
    {
        for (var blocks = (content.Length + MaxWrittenContent - 1) / MaxWrittenContent; blocks > 0; blocks--)
        {
            var size = content.Length / blocks;
            WriteBlock(content[..size], destination);
            content = content[size..];
        }
    }

    /// <summary>Inflates a whole block, and returns the size of its content.</summary>
    /// <param name="block">The block.</param>
    /// <param name="content">More than <see cref="MaxBlockBytes"/> bytes.</param>
    /// <exception cref="InvalidDataException">The block is damaged.</exception>
    public static int Inflate(ArraySegment<byte> block, Span<byte> content)
    {
        var packed = block[HeaderBytes..^TrailerBytes];
        using var deflate = new DeflateStream(new MemoryStream(packed.Array!, packed.Offset, packed.Count), CompressionMode.Decompress);
        var size = deflate.ReadAtLeast(content, content.Length, throwOnEndOfStream: false);
        return size == ContentSize(block) && size < content.Length
            && Crc32.HashToUInt32(content[..size]) == BinaryPrimitives.ReadUInt32LittleEndian(block[^TrailerBytes..])
                ? size
                : throw new InvalidDataException();
    }

    private static void WriteBlock(ReadOnlySpan<byte> content, MemoryStream destination)
    {
        var start = (int)destination.Position;
        destination.Write(EndMarker[..HeaderBytes]);
        using (var deflate = new DeflateStream(destination, CompressionLevel.Optimal, leaveOpen: true))
        {
            deflate.Write(content);
        }

        Span<byte> trailer = stackalloc byte[TrailerBytes];
        BinaryPrimitives.WriteUInt32LittleEndian(trailer, Crc32.HashToUInt32(content));
        BinaryPrimitives.WriteInt32LittleEndian(trailer[sizeof(uint)..], content.Length);
        destination.Write(trailer);
        BinaryPrimitives.WriteUInt16LittleEndian(
            destination.GetBuffer().AsSpan(start + HeaderBytes - sizeof(ushort)), checked((ushort)(destination.Position - start - 1)));
    }
}
