using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

public sealed class CompressedSegmentTests : IDisposable
{
    private const int Block = 16 << 10;

    private readonly TempFolder _folder = new();
    private readonly SpillFile _file;
    private readonly Random _random = new(1);

    public CompressedSegmentTests() => _file = new SpillFile(_folder.Path) { Compresses = true };

    public void Dispose()
    {
        _file.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(Block, 100)]
    [InlineData((3 * Block) + 1, 7)]
    [InlineData(700_001, 3 * Block)]
    [InlineData(3 << 20, 900_000)]
    public void Any_range_reads_back_however_the_writes_of_two_segments_were_cut_and_mixed(int length, int longestWrite)
    {
        var (segment, other, bytes) = (_file.Allocate(length, false), _file.Allocate(length, true), Content(length));
        for (int offset = 0, count; offset < length; offset += count)
        {
            count = Math.Min(length - offset, 1 + _random.Next(longestWrite));
            segment.Write(offset, bytes.AsSpan(offset, count));
            other.Write(offset, bytes.AsSpan(length - offset - count, count));
        }

        other.Dispose();
        using var window = new SegmentWindow(segment);

        Assert.True(bytes.AsSpan().SequenceEqual(Read(segment, 0, length)));
        for (var i = 0; i < 200; i++)
        {
            var offset = _random.Next(length + 1);
            var count = _random.Next(Math.Min(length - offset, i % 10 == 0 ? 600_000 : 3 * Block) + 1);
            Assert.True(bytes.AsSpan(offset, count).SequenceEqual(Read(segment, offset, count)));
            Assert.True(bytes.AsSpan(offset, count).SequenceEqual(Look(window, offset, count)));
        }
    }

    [Fact]
    public void Bytes_that_do_not_compress_grow_by_the_table_alone()
    {
        var bytes = new byte[(5 * Block) + 9];
        _random.NextBytes(bytes);

        var (segment, stored) = Write(bytes);

        Assert.Equal(bytes.Length + CompressedSegment.TableSize(bytes.Length), stored);
        Assert.Equal(bytes, Read(segment, 0, bytes.Length));
    }

    [Fact]
    public void A_flipped_bit_in_any_stored_byte_fails_the_read()
    {
        // Two blocks that shrink, and one that is kept as it is.
        var bytes = new byte[(2 * Block) + 40];
        _random.NextBytes(bytes.AsSpan((2 * Block) - 40));
        var (segment, stored) = Write(bytes);
        Assert.InRange(stored, 100, 400);

        for (var bit = 0; bit < 8 * stored; bit++)
        {
            Flip(bit);
            Assert.Contains("is damaged", Assert.Throws<SortException>(() => Read(segment, 0, bytes.Length)).Message);
            Flip(bit);
        }

        Assert.Equal(bytes, Read(segment, 0, bytes.Length));
    }

    [Fact]
    public void A_table_that_the_disk_zeroed_or_put_in_another_s_place_is_damaged()
    {
        var (first, second) = (Write(Content(100)).Segment, Write(Content(100)).Segment);
        var table = new byte[CompressedSegment.TableSize(100)];

        _file.Read(first.Start, table);
        _file.Write(second.Start, table);
        _file.Write(first.Start, new byte[table.Length]);

        Assert.Throws<SortException>(() => Read(first, 0, 1));
        Assert.Throws<SortException>(() => Read(second, 0, 1));
    }

    private static byte[] Read(Segment segment, int offset, int count)
    {
        var bytes = new byte[count];
        segment.Read(offset, bytes);
        return bytes;
    }

    private static unsafe byte[] Look(SegmentWindow window, int offset, int count) =>
        new ReadOnlySpan<byte>(window.At(offset, count), count).ToArray();

    /// <summary>Stretches of letters, which compress, and of any bytes, which do not.</summary>
    private byte[] Content(int length)
    {
        var bytes = new byte[length];
        _random.NextBytes(bytes);
        return [.. bytes.Select((value, at) => at / (5 * Block / 2) % 2 == 0 ? (byte)('a' + (value % 4)) : value)];
    }

    private (DiskSegment Segment, long Stored) Write(byte[] bytes)
    {
        var (segment, stored) = (_file.Allocate(bytes.Length, transient: false), 0L);
        segment.Stored = count => stored += count;
        segment.Write(0, bytes);
        return (segment, stored);
    }

    private void Flip(int bit)
    {
        var one = new byte[1];
        _file.Read(bit / 8, one);
        one[0] ^= (byte)(1 << (bit % 8));
        _file.Write(bit / 8, one);
    }
}
