using System.Buffers.Binary;
using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using HistoSort.Parquet.Metadata;
using HistoSort.Parquet.Writing;

namespace HistoSort.Parquet.Pages;

/// <summary>
/// Gives a categorical column its categories for a dictionary. The library can only list values as the rows bring them, so it
/// writes the chunk uncompressed, and here the dictionary is replaced, the codes are renumbered and the pages are compressed.
/// Every page keeps its rows, so the statistics stay true.
/// </summary>
internal static class CategoryPages
{
    public static EncodedChunk Rewrite(EncodedChunk chunk, Leaf leaf, ColumnStorage storage)
    {
        var dictionary = Page.First(chunk.Pages);
        var used = DictionaryPage.Decode(dictionary.Header, dictionary.Body.Span);
        var categories = storage.Categories.Union(used).ToList();
        var places = categories.Index().ToDictionary(category => category.Item, category => category.Index);
        int[] codes = [.. used.Select(value => places[value]), 0];
        var width = Math.Max(1, BitOperations.Log2((uint)categories.Count - 1) + 1);

        using var pages = new MemoryStream();
        long uncompressed = 0;
        (long Offset, int Length) Write(Thrift header, byte[] body)
        {
            var (offset, stored) = (chunk.Start + pages.Length, PageCodec.Compress(body, storage));
            header = header.With(
                (PageHeaderField.UncompressedBytes, Thrift.Of(body.Length)),
                (PageHeaderField.CompressedBytes, Thrift.Of(stored.Length)),
                (PageHeaderField.Checksum, Thrift.Of((int)Crc32.HashToUInt32(stored))));
            pages.Write(header.Bytes.Span);
            pages.Write(stored);
            uncompressed += header.Bytes.Length + body.Length;
            return (offset, header.Bytes.Length + stored.Length);
        }

        var counted = dictionary.Header[PageHeaderField.Dictionary].With((PageValuesField.Count, Thrift.Of(categories.Count)));
        var (start, dictionaryBytes) = Write(
            dictionary.Header.With((PageHeaderField.Dictionary, counted)), DictionaryPage.Encode(categories));
        var locations = new Queue<Thrift>(chunk.OffsetIndex[OffsetIndexField.Pages].Items);
        for (var rest = chunk.Pages[dictionary.Length..]; !rest.IsEmpty;)
        {
            // After a dictionary has grown too large, the library writes the values themselves.
            var page = Page.First(rest);
            var isPlain = page.Header[PageHeaderField.Data][PageValuesField.Encoding].Number == 0;
            var (offset, length) = Write(page.Header, isPlain ? page.Body.ToArray() : Renumber(page.Body.ToArray(), leaf, codes, width));
            locations.Enqueue(locations.Dequeue().With((PageField.Offset, Thrift.Of(offset)), (PageField.Length, Thrift.Of(length))));
            rest = rest[page.Length..];
        }

        return chunk with
        {
            Pages = pages.ToArray(),
            OffsetIndex = chunk.OffsetIndex.With((OffsetIndexField.Pages, Thrift.List([.. locations]))),
            Column = chunk.Column.With(
                (ColumnField.Codec, Thrift.Of(storage.CodecNumber)),
                (ColumnField.UncompressedBytes, Thrift.Of(uncompressed)),
                (ColumnField.CompressedBytes, Thrift.Of(pages.Length)),
                (ColumnField.DataPage, Thrift.Of(start + dictionaryBytes))),
        };
    }

    // The body has each kind of level after its length, then the codes' width in bits, then runs of codes. A run's header
    // is even for one code that repeats, and odd for groups of eight packed codes.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static byte[] Renumber(byte[] body, Leaf leaf, int[] codes, int width)
    {
        var levels = 0;
        for (var kinds = Math.Sign(leaf.MaxRepetition) + Math.Sign(leaf.MaxDefinition); kinds > 0; kinds--)
        {
            levels += sizeof(int) + BinaryPrimitives.ReadInt32LittleEndian(body.AsSpan(levels));
        }

        using var reader = new BinaryReader(new MemoryStream(body, levels, body.Length - levels));
        using var renumbered = new MemoryStream();
        using var writer = new BinaryWriter(renumbered);
        writer.Write(body, 0, levels);
        writer.Write((byte)width);
        for (int oldWidth = reader.ReadByte(); reader.BaseStream.Position < reader.BaseStream.Length;)
        {
            var header = reader.Read7BitEncodedInt();
            writer.Write7BitEncodedInt(header);
            var (count, fromBits, toBits) = header % 2 == 1
                ? (8 * (header / 2), oldWidth, width)
                : (1, (oldWidth + 7) & ~7, (width + 7) & ~7);
            var (input, inputBits, output, outputBits) = (0L, 0, 0L, 0);
            for (; count > 0; count--, input >>= fromBits, inputBits -= fromBits)
            {
                for (; inputBits < fromBits; inputBits += 8)
                {
                    input |= (long)reader.ReadByte() << inputBits;
                }

                output |= (long)codes[input & ((1L << fromBits) - 1)] << outputBits;
                for (outputBits += toBits; outputBits >= 8; outputBits -= 8, output >>= 8)
                {
                    renumbered.WriteByte((byte)output);
                }
            }
        }

        return renumbered.ToArray();
    }
}
