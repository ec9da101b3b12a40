using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// A segment in a spill file. Each block of it has a checksum, and no byte is handed out before its block has been checked.
/// The checksums follow the bytes on disk, so they take no memory however much spills.
/// </summary>
/// <param name="file">The file.</param>
/// <param name="start">The segment's place in it.</param>
/// <param name="length">Its size without the checksums.</param>
/// <param name="transient">Its disk space is given back when it is disposed.</param>
internal sealed class SpilledSegment(SpillFile file, long start, long length, bool transient) : DiskSegment(start, length)
{
    /// <summary>The bytes under one checksum.</summary>
    public const int Block = 1 << 10;

    // A long read is checked in steps, each while it is still in the cache.
    private const int BlocksPerStep = 256;
    private const int MostPendingSums = 8 << 10;

    private long _written;

    // While it is written: the checksums that are not on disk yet, and the start of a block that the last write cut.
    private uint[]? _pending;
    private byte[]? _openBlock;

    public override int BlockBytes => Block;

    /// <summary>The room that a segment takes in its file.</summary>
    public static long StoredSize(long length) => length + (BlocksIn(length) * sizeof(uint));

    public override void Write(long offset, ReadOnlySpan<byte> bytes)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(offset, _written);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bytes.Length, Length - offset);
        AddChecksums(bytes);
        file.Write(Start + offset, bytes);
        Stored?.Invoke(bytes.Length);
        Stored = _written == Length ? null : Stored;
    }

    public override void Read(long offset, Span<byte> bytes)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(bytes.Length, Length - offset);
        Span<uint> sums = stackalloc uint[BlocksPerStep];
        while (!bytes.IsEmpty)
        {
            var skip = (int)(offset % Block);
            var count = Math.Min(bytes.Length, (BlocksPerStep * Block) - skip);
            var expected = sums[..(int)BlocksIn(skip + count)];
            file.Read(SumPosition(offset / Block), MemoryMarshal.AsBytes(expected));
            ReadChecked(offset, bytes[..count], expected);
            offset += count;
            bytes = bytes[count..];
        }
    }

    public override void Dispose()
    {
        if (transient)
        {
            file.Free(Start, StoredSize(Length));
        }
    }

    private static long BlocksIn(long bytes) => (bytes + Block - 1) / Block;

    private long SumPosition(long block) => Start + Length + (block * sizeof(uint));

    private int SizeOf(long block) => (int)Math.Min(Block, Length - (block * Block));

    /// <summary>The block's place is the seed, so that bytes which the disk put elsewhere do not pass either.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint Checksum(long block, ReadOnlySpan<byte> bytes) => Crc32C.Of(bytes, file.Seed + (uint)((Start / Block) + block));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddChecksums(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            var (block, filled) = Math.DivRem(_written, Block);
            var size = SizeOf(block);
            var whole = bytes[..Math.Min(bytes.Length, size - (int)filled)];
            bytes = bytes[whole.Length..];
            _written += whole.Length;
            if (whole.Length < size)
            {
                whole.CopyTo((_openBlock ??= new byte[Block]).AsSpan((int)filled));
                if (filled + whole.Length < size)
                {
                    return;
                }

                whole = _openBlock.AsSpan(0, size);
            }

            var slot = (int)(block % MostPendingSums);
            (_pending ??= new uint[Math.Min(BlocksIn(Length), MostPendingSums)])[slot] = Checksum(block, whole);
            if (slot == MostPendingSums - 1 || _written == Length)
            {
                file.Write(SumPosition(block - slot), MemoryMarshal.AsBytes(_pending.AsSpan(0, slot + 1)));
            }
        }

        if (_written == Length)
        {
            (_pending, _openBlock) = (null, null);
        }
    }

    /// <summary>Whole blocks are read in place. One that is wanted only in part, at either end, goes through a buffer.</summary>
    private void ReadChecked(long offset, Span<byte> bytes, ReadOnlySpan<uint> sums)
    {
        Span<byte> edge = stackalloc byte[Block];
        for (var first = offset / Block; !bytes.IsEmpty;)
        {
            var (block, skip) = Math.DivRem(offset, Block);
            var count = skip > 0 ? 0 : offset + bytes.Length == Length ? bytes.Length : bytes.Length & -Block;
            var target = count > 0 ? bytes[..count] : edge[..SizeOf(block)];
            file.Read(Start + offset - skip, target);
            Check(block, target, sums[(int)(block - first)..]);
            if (count == 0)
            {
                count = Math.Min(bytes.Length, target.Length - (int)skip);
                target.Slice((int)skip, count).CopyTo(bytes);
            }

            offset += count;
            bytes = bytes[count..];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Check(long block, ReadOnlySpan<byte> bytes, ReadOnlySpan<uint> sums)
    {
        for (int i = 0, at = 0; at < bytes.Length; i++, at += Block)
        {
            if (Checksum(block + i, bytes.Slice(at, Math.Min(Block, bytes.Length - at))) != sums[i])
            {
                throw file.Damaged();
            }
        }
    }
}
