using ZstdSharp;

namespace HistoSort.Sorting.Memory;

/// <summary>Compresses blocks of temp files with zstd. A block that does not shrink is kept as it is, which its size shows.</summary>
internal static class SpillCodec
{
    // Lower levels miss the short matches that binary rows are made of.
    private const int Level = 3;

    // A context costs more to make than a block to code. Each takes about 200 KB, and is finalized after its thread has ended.
    [ThreadStatic]
    private static Compressor? s_compressor;

    [ThreadStatic]
    private static Decompressor? s_decompressor;

    /// <summary>Returns the size as stored. The destination must be as long as the block.</summary>
    public static int Encode(ReadOnlySpan<byte> block, Span<byte> destination)
    {
        if ((s_compressor ??= new Compressor(Level)).TryWrap(block, destination[..(block.Length - 1)], out var size))
        {
            return size;
        }

        block.CopyTo(destination);
        return block.Length;
    }

    /// <summary>Whether the stored bytes decode to exactly the block's length.</summary>
    public static bool TryDecode(ReadOnlySpan<byte> stored, Span<byte> block)
    {
        try
        {
            return stored.Length == block.Length
                ? stored.TryCopyTo(block)
                : (s_decompressor ??= new Decompressor()).Unwrap(stored, block) == block.Length;
        }
        catch (ZstdException)
        {
            return false;
        }
    }
}
