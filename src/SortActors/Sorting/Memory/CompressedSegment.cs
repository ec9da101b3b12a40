using System.Buffers;
using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// A segment in a spill file, as blocks that are compressed one by one, so that any range can be read. Their sizes are not known ahead,
/// so they are appended to the file as they come. A table on disk has each block's place and checksum, and no block is decoded unchecked.
/// </summary>
/// <param name="file">The file.</param>
/// <param name="start">The table's place in it.</param>
/// <param name="length">The size of the content.</param>
/// <param name="transient">Its disk space is given back when it is disposed.</param>
internal sealed class CompressedSegment(SpillFile file, long start, long length, bool transient) : DiskSegment(start, length)
{
    /// <summary>Larger blocks would compress a little better, but the splitter search decodes a whole one to look at a key.</summary>
    private const int Block = 16 << 10;

    private const int EntryBytes = 16;
    private const int BlocksPerStep = 16;

    private readonly List<(long Position, int Size)>? _extents = transient ? [] : null;
    private long _written;

    // The start of a block that the last write cut.
    private byte[]? _openBlock;

    public override int BlockBytes => Block;

    public static long TableSize(long length) => (length + Block - 1) / Block * EntryBytes;

    public override void Write(long offset, ReadOnlySpan<byte> bytes)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(offset, _written);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bytes.Length, Length - offset);
        while (!bytes.IsEmpty)
        {
            var (block, filled) = Math.DivRem(_written, Block);
            var count = WholeBlocks(_written, bytes.Length);
            if (count > 0)
            {
                Store(block, bytes[..count]);
            }
            else
            {
                count = Math.Min(bytes.Length, SizeOf(block) - (int)filled);
                bytes[..count].CopyTo((_openBlock ??= new byte[SizeOf(block)]).AsSpan((int)filled));
                if (filled + count == SizeOf(block))
                {
                    Store(block, _openBlock.AsSpan(0, SizeOf(block)));
                }
            }

            _written += count;
            bytes = bytes[count..];
        }

        if (_written == Length)
        {
            (_openBlock, Stored) = (null, null);
        }
    }

    public override void Read(long offset, Span<byte> bytes)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bytes.Length, Length - offset);
        while (!bytes.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offset, Block);
            var count = WholeBlocks(offset, bytes.Length);
            if (count > 0)
            {
                Load(block, bytes[..count]);
            }
            else
            {
                count = Math.Min(bytes.Length, SizeOf(block) - (int)skip);
                var edge = ArrayPool<byte>.Shared.Rent(Block);
                Load(block, edge.AsSpan(0, SizeOf(block)));
                edge.AsSpan((int)skip, count).CopyTo(bytes);
                ArrayPool<byte>.Shared.Return(edge);
            }

            offset += count;
            bytes = bytes[count..];
        }
    }

    public override void Dispose()
    {
        if (_extents is not null)
        {
            file.Free(Start, TableSize(Length));
            _extents.ForEach(extent => file.Free(extent.Position, extent.Size));
        }
    }

    /// <summary>How many of these bytes make whole blocks, up to one step's worth. None do if they start inside a block.</summary>
    private int WholeBlocks(long offset, int count) =>
        offset % Block > 0 ? 0 : Math.Min(BlocksPerStep * Block, offset + count == Length ? count : count & -Block);

    private int SizeOf(long block) => (int)Math.Min(Block, Length - (block * Block));

    private long EntryPosition(long block) => Start + (block * EntryBytes);

    /// <summary>The entry's place is the seed, so that an entry which the disk put elsewhere does not pass either.</summary>
    private uint Checksum(long block, ReadOnlySpan<byte> stored) =>
        Crc32C.Of(stored, file.Seed + (uint)(EntryPosition(block) / EntryBytes));

    private void Store(long first, ReadOnlySpan<byte> content)
    {
        Span<Entry> entries = stackalloc Entry[(content.Length + Block - 1) / Block];
        var (buffer, size) = (ArrayPool<byte>.Shared.Rent(content.Length), 0);
        for (var i = 0; i < entries.Length; i++)
        {
            var stored = buffer.AsSpan(size, SpillCodec.Encode(content.Slice(i * Block, SizeOf(first + i)), buffer.AsSpan(size)));
            entries[i] = new Entry(size, stored.Length, Checksum(first + i, stored));
            size += stored.Length;
        }

        var position = file.Append(buffer.AsSpan(0, size));
        ArrayPool<byte>.Shared.Return(buffer);
        foreach (ref var entry in entries)
        {
            entry = entry with { Position = position + entry.Position };
        }

        file.Write(EntryPosition(first), MemoryMarshal.AsBytes(entries));
        _extents?.Add((position, size));
        Stored?.Invoke(size + (entries.Length * EntryBytes));
    }

    private void Load(long first, Span<byte> content)
    {
        Span<Entry> entries = stackalloc Entry[(content.Length + Block - 1) / Block];
        file.Read(EntryPosition(first), MemoryMarshal.AsBytes(entries));
        for (var i = 0; i < entries.Length; i++)
        {
            if (entries[i].Position is < 0 or > long.MaxValue / 2 || entries[i].Size <= 0 || entries[i].Size > SizeOf(first + i))
            {
                throw file.Damaged();
            }
        }

        var buffer = ArrayPool<byte>.Shared.Rent(content.Length);
        for (var i = 0; i < entries.Length;)
        {
            // Blocks that lie side by side are read in one call.
            var (position, size, end) = (entries[i].Position, 0, i);
            for (; end < entries.Length && entries[end].Position == position + size; end++)
            {
                size += entries[end].Size;
            }

            file.Read(position, buffer.AsSpan(0, size));
            for (; i < end; i++)
            {
                var stored = buffer.AsSpan((int)(entries[i].Position - position), entries[i].Size);
                if (Checksum(first + i, stored) != entries[i].Checksum
                    || !SpillCodec.TryDecode(stored, content.Slice(i * Block, SizeOf(first + i))))
                {
                    throw file.Damaged();
                }
            }
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Entry(long Position, int Size, uint Checksum);
}
