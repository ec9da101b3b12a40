using System.IO.Compression;

namespace HistoSort.Storage.Compression;

internal enum Codec : byte
{
    None,
    Gzip,
    Zstd,
}

/// <summary>The compressed forms, chosen by a file's extension. Each library loads only when its form is met.</summary>
internal static class Codecs
{
    /// <summary>Set at the start of a process that stands in for GNU sort, which reads and writes every file as it is.</summary>
    public static bool AreOff { get; set; }

    public static Codec Of(string? path) =>
        AreOff ? Codec.None
        : path?.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) == true ? Codec.Gzip
        : path?.EndsWith(".zst", StringComparison.OrdinalIgnoreCase) == true ? Codec.Zstd
        : Codec.None;

    public static string Extension(this Codec codec) => codec switch { Codec.Gzip => ".gz", Codec.Zstd => ".zst", _ => "" };

    /// <summary>A path's extension under that of any compression.</summary>
    public static string ContentExtension(string path) => Path.GetExtension(path[..^Of(path).Extension().Length]);

    /// <summary>The stream's content. It throws <see cref="InvalidDataException"/> if the stream is damaged or cut short.</summary>
    public static Stream Decompress(this Codec codec, Stream source) => codec switch
    {
        Codec.Gzip => new GzipReader(source),
        Codec.Zstd => new ZstdReader(source),
        _ => source,
    };

    /// <summary>Writes a block as one whole gzip member or zstd frame.</summary>
    public static void Compress(this Codec codec, ReadOnlySpan<byte> block, MemoryStream destination)
    {
        if (codec == Codec.Gzip)
        {
            Gzip(block, destination);
        }
        else
        {
            Zstd(block, destination);
        }
    }

    private static void Gzip(ReadOnlySpan<byte> block, MemoryStream destination)
    {
        if (block.IsEmpty)
        {
            // GZipStream writes nothing for no content, and an empty file is no gzip file.
            destination.Write([0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 3, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
            return;
        }

        using var gzip = new GZipStream(destination, CompressionLevel.Optimal, leaveOpen: true);
        gzip.Write(block);
    }

    private static void Zstd(ReadOnlySpan<byte> block, MemoryStream destination)
    {
        using var zstd = new ZstdSharp.Compressor(level: 3);
        zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
        destination.SetLength(ZstdSharp.Compressor.GetCompressBound(block.Length));
        destination.SetLength(zstd.Wrap(block, destination.GetBuffer()));
    }
}
