using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics;

namespace HistoSort.Storage.Compression;

/// <summary>Recognises compressed data by its whole header. A magic number alone is not enough: a line may start with "BZh9".</summary>
internal static class CompressionHeader
{
    /// <summary>How much of an input is looked at. A header that is valid this far counts as whole.</summary>
    public const int Bytes = 4 << 10;

    public static Codec Recognize(ReadOnlySpan<byte> head) => head switch
    {
        [0x1F, 0x8B, 8, ..] when IsGzip(head) => Codec.Gzip,
        [0x28, 0xB5, 0x2F, 0xFD, ..] when IsZstd(head) => Codec.Zstd,
        [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, _, _, _, _, ..] => AfterSkippableFrame(head),
        [0xFD, 0x37, 0x7A, 0x58, 0x5A, 0, 0, < 16, _, _, _, _, ..] when HasXzChecksum(head) => Codec.Xz,
        [(byte)'B', (byte)'Z', (byte)'h', >= (byte)'1' and <= (byte)'9', .. var block] when IsBzip2Block(block) => Codec.Bzip2,
        [0x04, 0x22, 0x4D, 0x18, .. var descriptor] when IsLz4Descriptor(descriptor) => Codec.Lz4,
        [(byte)'P', (byte)'K', ..] when ZipReader.IsHeader(head) => Codec.Zip,

        // Codes of 9 to 16 bits, of which the first is a byte's.
        [0x1F, 0x9D, var flags, .. var codes]
            when (flags & 0x7F) is >= 9 and <= 16 && (codes is [] || (codes is [_, var high, ..] && high % 2 == 0)) => Codec.Compress,
        [< 225, _, _, _, _, _, _, _, _, _, _, _, _, 0, ..] when IsLzma(head) => Codec.Lzma,
        _ => Codec.None,
    };

    // RFC 1952: ten bytes, and then the fields that the flags announce.
    private static bool IsGzip(ReadOnlySpan<byte> head)
    {
        const int Fixed = 10, HasChecksum = 2, HasExtra = 4, HasName = 8, HasComment = 16, Reserved = 0xE0;
        if (head.Length < Fixed + 2 || (head[3] & Reserved) != 0)
        {
            return false;
        }

        var (flags, end) = (head[3], Fixed);
        end += (flags & HasExtra) == 0 ? 0 : 2 + BinaryPrimitives.ReadUInt16LittleEndian(head[Fixed..]);
        foreach (var text in (ReadOnlySpan<int>)[HasName, HasComment])
        {
            if ((flags & text) != 0)
            {
                end = end < head.Length && head[end..].IndexOf((byte)0) is >= 0 and var length ? end + length + 1 : head.Length + 1;
            }
        }

        end += (flags & HasChecksum) == 0 ? 0 : 2;

        // Deflate has no block of type 3.
        return end < head.Length ? (head[end] & 6) != 6 : end == head.Length || head.Length >= Bytes;
    }

    // RFC 8878: a descriptor, a window, a dictionary's id and the content's size, and then a block, of which there is no type 3.
    private static bool IsZstd(ReadOnlySpan<byte> head)
    {
        const int Reserved = 8, SingleSegment = 32;
        if (head.Length < 6 || (head[4] & Reserved) != 0)
        {
            return false;
        }

        var single = (head[4] & SingleSegment) == 0 ? 0 : 1;
        var end = 5 + (1 - single) + ((1 << (head[4] & 3)) >> 1) + (head[4] >> 6 is > 0 and var size ? 1 << size : single);
        return end < head.Length ? (head[end] & 6) != 6 : end == head.Length;
    }

    private static Codec AfterSkippableFrame(ReadOnlySpan<byte> head)
    {
        const int LongestHeader = 32;
        var end = 8L + BinaryPrimitives.ReadUInt32LittleEndian(head[4..]);
        return end == head.Length || (head.Length >= Bytes && end + LongestHeader > head.Length)
            || (end < head.Length && head[(int)end..] is var next && (next is [_, 0x2A, 0x4D, 0x18, ..] || Recognize(next) != Codec.None))
            ? Codec.Zstd
            : Codec.None;
    }

    // Version 1, the fields that its flags announce, and a byte of their hash.
    private static bool IsLz4Descriptor(ReadOnlySpan<byte> descriptor) =>
        descriptor is [>= 0x40 and < 0x80 and var flags, ..] && 2 + (flags & 8) + (4 * (flags & 1)) is var end && end < descriptor.Length
        && descriptor[end] == (byte)(XxHash32.HashToUInt32(descriptor[..end]) >> 8);

    // It has no magic number. Encoders write a dictionary of 2^n or 3 * 2^n bytes, and a size that is unknown or below 256 GiB.
    private static bool IsLzma(ReadOnlySpan<byte> head)
    {
        const int UsualProperties = 0x5D;
        var (dictionary, size) = (BinaryPrimitives.ReadUInt32LittleEndian(head[1..]), BinaryPrimitives.ReadInt64LittleEndian(head[5..]));
        return dictionary >= 4 << 10 && dictionary >> BitOperations.TrailingZeroCount(dictionary) is 1 or 3
            && (size == -1 || (head[0] == UsualProperties && size is >= 0 and < 1L << 38));
    }

    private static bool HasXzChecksum(ReadOnlySpan<byte> head) =>
        Crc32.HashToUInt32(head[6..8]) == BinaryPrimitives.ReadUInt32LittleEndian(head[8..]);

    // A block's magic is printable too. After its checksum comes a place in the block, whose top byte no text has.
    private static bool IsBzip2Block(ReadOnlySpan<byte> block) =>
        block is [0x31, 0x41, 0x59, 0x26, 0x53, 0x59, _, _, _, _, <= 6, ..] or [0x17, 0x72, 0x45, 0x38, 0x50, 0x90, 0, 0, 0, 0, ..];
}
