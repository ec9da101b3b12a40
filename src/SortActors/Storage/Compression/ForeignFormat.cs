namespace HistoSort.Storage.Compression;

/// <summary>A compressed form that is neither read nor written under its name, but is known well enough to be refused.</summary>
/// <param name="Name">What people call it.</param>
/// <param name="Decoder">A command that writes a file's content to standard output.</param>
/// <param name="IsAlias">It is only an unusual name for a form that is read by its header.</param>
internal sealed record ForeignFormat(string Name, string Decoder, bool IsAlias = false)
{
    public static ForeignFormat? OfName(string? path) => OfExtension(Path.GetExtension(path)?.ToLowerInvariant());

    public static ForeignFormat? OfHeader(ReadOnlySpan<byte> head) => OfExtension(head switch
    {
        [0x04, 0x22, 0x4D, 0x18, ..] or [0x02, 0x21, 0x4C, 0x18, ..] => ".lz4",
        [0x1F, 0x9D, >= 0x89 and <= 0x90, ..] => ".z",
        [0x5D, 0, 0, _, _, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, ..] => ".lzma",
        [0x37, 0x7A, 0xBC, 0xAF, 0x27, 0x1C, ..] => ".7z",
        [0x89, 0x4C, 0x5A, 0x4F, 0, 0x0D, 0x0A, 0x1A, 0x0A, ..] => ".lzo",
        [0xFF, 6, 0, 0, .. var rest] when rest.StartsWith("sNaPpY"u8) => ".sz",
        _ when head.StartsWith("PK\x03\x04"u8) => ".zip",
        _ when head.StartsWith("LZIP\x01"u8) => ".lz",
        _ when head.StartsWith("Rar!\x1A\x07"u8) => ".rar",
        _ => null,
    });

    private static ForeignFormat? OfExtension(string? extension) => extension switch
    {
        ".lz4" => new("lz4", "lz4 -dc"),
        ".z" => new("compress (.Z)", "gzip -dc"),
        ".lzma" => new("lzma", "xz -dc"),
        ".7z" => new("7-Zip", "7z x -so"),
        ".lzo" => new("lzop", "lzop -dc"),
        ".sz" or ".snappy" => new("Snappy", "snzip -dc"),
        ".zip" => new("zip", "unzip -p"),
        ".lz" => new("lzip", "lzip -dc"),
        ".rar" => new("RAR", "unrar p -inul"),
        ".br" => new("Brotli", "brotli -dc"),
        ".gzip" or ".bgzf" or ".tgz" => new("gzip", "gzip -dc <", IsAlias: true),
        ".zstd" => new("zstd", "zstd -dc <", IsAlias: true),
        ".bzip2" => new("bzip2", "bzip2 -dc <", IsAlias: true),
        _ => null,
    };
}
