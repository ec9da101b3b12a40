using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>The content of a file that can be read from any offset: a plain file, or BGZF.</summary>
internal sealed class SeekableContent
{
    private readonly FileSource _file;
    private readonly BgzfIndex? _index;

    private SeekableContent(FileSource file, BgzfIndex? index) => (_file, _index) = (file, index);

    public long Size => _index?.ContentSize ?? _file.Size;

    /// <summary>Null if the file can be read only in order. BGZF is read through once, to find its blocks.</summary>
    /// <remarks>That would fetch a whole object twice, so a compressed object is read in order.</remarks>
    public static SeekableContent? Of(FileSource file) => file.Codec switch
    {
        Codec.None => new(file, null),
        Codec.Gzip when !file.IsObject && Index(file) is { } index => new(file, index),
        _ => null,
    };

    /// <summary>What <see cref="FileSource.Open"/> needs to start at an offset. A node can use it without the index.</summary>
    public long PositionOf(long offset) => _index?.VirtualOffset(offset) ?? offset;

    public long OffsetOf(long position) => _index?.ContentOffset(position) ?? position;

    public Stream Open(long offset, long length) => length <= 0 ? Stream.Null : _file.Open(PositionOf(offset), length);

    /// <summary>Fills the buffer from an offset, as far as the content goes.</summary>
    public int Read(long offset, Span<byte> buffer)
    {
        using var content = Open(offset, Math.Min(buffer.Length, Size - offset));
        return content.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
    }

    private static BgzfIndex? Index(FileSource file)
    {
        Span<byte> header = stackalloc byte[Bgzf.HeaderBytes];
        if (Bgzf.BlockSize(header[..file.Read(0, header)]) == 0)
        {
            return null;
        }

        using var stored = new LookaheadStream(file.OpenStored(), (int)Math.Clamp(file.Size, Bgzf.MaxBlockBytes, 1 << 20));
        return BgzfIndex.Of(stored);
    }
}
