namespace HistoSort.Storage.Compression;

internal enum Codec : byte
{
    None,
    Gzip,
    Zstd,

    // These are read, but not written.
    Xz,
    Bzip2,
    Lz4,
    Lzma,
    Zip,

    /// <summary>The LZW of <c>compress</c>, in files named <c>.Z</c>.</summary>
    Compress,
}

/// <summary>The compressed forms and their names. Each library loads only when its form is met.</summary>
internal static class Codecs
{
    /// <summary>The form that a path's extension names.</summary>
    public static Codec Of(string? path) => Path.GetExtension(path)?.ToLowerInvariant() switch
    {
        ".gz" or ".bgz" => Codec.Gzip,
        ".zst" => Codec.Zstd,
        ".xz" => Codec.Xz,
        ".bz2" => Codec.Bzip2,
        ".lz4" => Codec.Lz4,
        ".lzma" => Codec.Lzma,
        ".zip" => Codec.Zip,
        ".z" when path![^1] == 'Z' => Codec.Compress,
        _ => Codec.None,
    };

    public static string Extension(this Codec codec) => codec switch
    {
        Codec.None => "",
        Codec.Gzip => ".gz",
        Codec.Zstd => ".zst",
        Codec.Bzip2 => ".bz2",
        Codec.Compress => ".Z",
        _ => $".{codec.Name()}",
    };

    public static string Name(this Codec codec) => codec.ToString().ToLowerInvariant();

    /// <summary>A path's extension under that of any compression.</summary>
    public static string ContentExtension(string path) =>
        Path.GetExtension(
            Of(path) != Codec.None || ForeignFormat.OfName(path) is { IsAlias: true } ? Path.GetFileNameWithoutExtension(path) : path);

    /// <summary>The memory that an open decoder usually holds.</summary>
    public static long DecoderBytes(this Codec codec) =>
        codec switch { Codec.None => 0, Codec.Gzip or Codec.Zip => 256 << 10, Codec.Zstd => 4 << 20, _ => 9 << 20 };

    /// <summary>The stream's content. It throws <see cref="InvalidDataException"/> if the stream is damaged or cut short.</summary>
    public static Stream Decompress(this Codec codec, Stream source) =>
        codec == Codec.None ? source : new MemberReader(new LookaheadStream(source), codec);

    /// <summary>Writes a block in a form that needs no other block to be read.</summary>
    /// <param name="codec">Gzip or zstd.</param>
    /// <param name="block">The content.</param>
    /// <param name="destination">An empty stream.</param>
    /// <param name="last">The file ends with this block.</param>
    public static void Compress(this Codec codec, ReadOnlySpan<byte> block, MemoryStream destination, bool last = true)
    {
        switch (codec)
        {
            case Codec.Gzip:
                Bgzf.Write(block, destination);
                destination.Write(last ? Bgzf.EndMarker : []);
                break;
            case Codec.Zstd:
                Zstd(block, destination);
                break;
            default:
                throw new NotSupportedException($"{codec} is not written.");
        }
    }

    private static void Zstd(ReadOnlySpan<byte> block, MemoryStream destination)
    {
        // Sorted records match their neighbours, so this level packs them as tightly as the usual one, in half the time.
        using var zstd = new ZstdSharp.Compressor(level: 1);
        zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
        destination.SetLength(ZstdSharp.Compressor.GetCompressBound(block.Length));
        destination.SetLength(zstd.Wrap(block, destination.GetBuffer()));
    }
}
