namespace HistoSort.Storage.Compression;

/// <summary>A compressed form that is neither read nor written under its name, but is known well enough to be refused.</summary>
/// <param name="Name">What people call it.</param>
/// <param name="Decoder">A command that writes a file's content to standard output.</param>
/// <param name="IsAlias">It is only an unusual name for a form that is read by its header.</param>
internal sealed record ForeignFormat(string Name, string Decoder, bool IsAlias = false)
{
    public static ForeignFormat? OfName(string? path) => OfExtension(Path.GetExtension(path)?.ToLowerInvariant());

    public static ForeignFormat? OfHeader(ReadOnlySpan<byte> head) => head switch
    {
        [0x02, 0x21, 0x4C, 0x18, ..] => new("legacy lz4", "lz4 -dc"),
        [>= 0x25 and <= 0x27, 0xB5, 0x2F, 0xFD, ..] => new("zstd 0.5 to 0.7", "zstd -dc <"),
        [0x1F, 0x9E, 8, ..] => new("gzip 0.5", "gzip -dc <"),
        [0x1F, 0xA0, _, _, ..] => new("SCO lzh", "gzip -dc <"),
        [0x1F, 0x1E, _, _, _, _, > 0 and <= 25 and var depth, .. var leaves] when IsCodeTree(leaves, depth) => new("pack", "gzip -dc <"),

        // With a valid header these are read.
        [0x04, 0x22, 0x4D, 0x18, ..] => new("damaged lz4", "lz4 -dc"),
        [(byte)'P', (byte)'K', 3, 4, ..] or [(byte)'P', (byte)'K', 7, 8, ..] => new("damaged or split zip", "unzip -p"),
        _ => OfMagic(head),
    };

    /// <summary>Whether the content is a tar archive: POSIX's or GNU's magic in a first block of 512 bytes.</summary>
    public static bool IsTar(ReadOnlySpan<byte> head) =>
        head.Length >= 512 && (head[257..].StartsWith("ustar\u000000"u8) || head[257..].StartsWith("ustar  \0"u8));

    // Pack's header counts the leaves on each level of a full binary tree, less two on the last.
    private static bool IsCodeTree(ReadOnlySpan<byte> leaves, int depth)
    {
        var open = 1L;
        foreach (var count in leaves[..Math.Min(depth, leaves.Length)])
        {
            open = (2 * open) - count;
        }

        return leaves.Length > depth && open == 2;
    }

    private static ForeignFormat? OfMagic(ReadOnlySpan<byte> head) => OfExtension(head switch
    {
        [0x37, 0x7A, 0xBC, 0xAF, 0x27, 0x1C, ..] => ".7z",
        [0x89, 0x4C, 0x5A, 0x4F, 0, 0x0D, 0x0A, 0x1A, 0x0A, ..] => ".lzo",
        [0xFF, 6, 0, 0, .. var rest] when rest.StartsWith("sNaPpY"u8) => ".sz",
        _ when head.StartsWith("LZIP\x01"u8) => ".lz",
        _ when head.StartsWith("Rar!\x1A\x07"u8) => ".rar",
        _ => null,
    });

    private static ForeignFormat? OfExtension(string? extension) => extension switch
    {
        ".z" => new("pack", "gzip -dc", IsAlias: true),
        ".7z" => new("7-Zip", "7z x -so"),
        ".lzo" => new("lzop", "lzop -dc"),
        ".sz" or ".snappy" => new("Snappy", "snzip -dc"),
        ".lz" => new("lzip", "lzip -dc"),
        ".rar" => new("RAR", "unrar p -inul"),
        ".br" => new("Brotli", "brotli -dc"),
        ".gzip" or ".bgzf" or ".tgz" => new("gzip", "gzip -dc <", IsAlias: true),
        ".deflate" or ".zlib" or ".zz" => new("zlib", "pigz -dc <"),
        ".lzo_deflate" => new("Hadoop's LZO", "hadoop fs -text"),
        ".txz" => new("xz", "xz -dc <", IsAlias: true),
        ".zstd" or ".tzst" => new("zstd", "zstd -dc <", IsAlias: true),
        ".bzip2" or ".bz" or ".tbz" or ".tbz2" => new("bzip2", "bzip2 -dc <", IsAlias: true),
        _ => null,
    };
}
