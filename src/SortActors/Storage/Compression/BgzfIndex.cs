namespace HistoSort.Storage.Compression;

/// <summary>
/// Where the blocks of a BGZF file lie, found from their headers and trailers without inflating any. It translates between
/// offsets in the content and virtual offsets: a block's place in the file times 65,536, plus a place in its content.
/// </summary>
internal sealed class BgzfIndex
{
    private readonly List<long> _blocks = [];
    private readonly List<long> _contentBefore = [];

    public long ContentSize { get; private set; }

    /// <summary>The index of a file that is BGZF up to its end marker; null for any other, which has to be read in order.</summary>
    public static BgzfIndex? Of(LookaheadStream file)
    {
        var (index, isMarked) = (new BgzfIndex(), false);
        while (Bgzf.BlockSize(file.Peek(Bgzf.HeaderBytes)) is > 0 and var size && file.Peek(size).Count >= size)
        {
            ReadOnlySpan<byte> block = file.Peek(size)[..size];
            var content = Bgzf.ContentSize(block);
            isMarked = block.SequenceEqual(Bgzf.EndMarker);

            // No split need read an empty block, so a size that damage turned to zero would drop the block's records.
            if (!isMarked && content is 0 or > Bgzf.MaxBlockBytes)
            {
                return null;
            }

            if (!isMarked)
            {
                index._blocks.Add(file.Position);
                index._contentBefore.Add(index.ContentSize);
                index.ContentSize += content;
            }

            file.Skip(size);
        }

        return isMarked && file.Peek(1).Count == 0 ? index : null;
    }

    public static (long Block, int Within) Split(long virtualOffset) => (virtualOffset >> 16, (ushort)virtualOffset);

    public long VirtualOffset(long contentOffset)
    {
        var found = _contentBefore.BinarySearch(contentOffset);
        var block = found >= 0 ? found : ~found - 1;
        return (_blocks[block] << 16) + (contentOffset - _contentBefore[block]);
    }

    public long ContentOffset(long virtualOffset)
    {
        var (block, within) = Split(virtualOffset);
        return _contentBefore[_blocks.BinarySearch(block)] + within;
    }
}
