using HistoSort.Parquet.Metadata;
using ParquetSharp;

namespace HistoSort.Parquet.Writing;

/// <summary>How one column of the output is stored.</summary>
/// <param name="Codec">Compresses its pages.</param>
/// <param name="Encoding">Plain also allows a dictionary.</param>
internal sealed record ColumnStorage(Compression Codec, Encoding Encoding)
{
    // By their numbers in parquet.thrift's CompressionCodec. The library lacks LZO.
    private static readonly Compression?[] s_codecs =
    [
        Compression.Uncompressed, Compression.Snappy, Compression.Gzip, null, Compression.Brotli, Compression.Lz4Hadoop,
        Compression.Zstd, Compression.Lz4,
    ];

    /// <summary>
    /// A file does not record its level. The defaults are the usual ones; the library's for gzip and Brotli are very slow.
    /// </summary>
    public int? Level
    {
        get => field ?? Codec switch { Compression.Gzip => 6, Compression.Brotli => 4, Compression.Zstd => 3, _ => null };
        init;
    }

    public bool HasBloomFilter { get; init; }

    /// <summary>What every dictionary of a categorical column starts with, with one character for each byte.</summary>
    public IReadOnlyList<string> Categories { get; init; } = [];

    public int CodecNumber => Array.IndexOf(s_codecs, Codec);

    /// <summary>Follows the metadata of an input's chunk, if there is one, but for what the user chose.</summary>
    public static ColumnStorage Like(Thrift column, Leaf leaf, ParquetFormat? options = null)
    {
        var codec = !column.Exists ? Compression.Snappy : s_codecs.ElementAtOrDefault((int)column[ColumnField.Codec].Number)
            ?? throw new InvalidDataException($"column '{leaf.Path}' is compressed with LZO or an unknown codec");
        var used = column[ColumnField.Encodings].Items.Select(item => (Encoding)item.Number).ToList();
        var hasDictionary = used.Contains(Encoding.RleDictionary) || used.Contains(Encoding.PlainDictionary);
        return new ColumnStorage(
            options?.Compression is { } chosen ? s_codecs[(int)chosen]!.Value : codec,
            hasDictionary ? Encoding.Plain : used.Find(encoding => Suits(encoding, leaf.Type)))
        {
            Level = options?.CompressionLevel,
        };
    }

    private static bool Suits(Encoding encoding, PhysicalType type) => (encoding, type) is
        (Encoding.DeltaBinaryPacked, PhysicalType.Int32 or PhysicalType.Int64)
        or (Encoding.DeltaLengthByteArray or Encoding.DeltaByteArray, PhysicalType.ByteArray)
        or (Encoding.ByteStreamSplit, PhysicalType.Float or PhysicalType.Double);
}
