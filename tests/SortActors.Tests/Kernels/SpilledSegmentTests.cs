using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

public sealed class SpilledSegmentTests : IDisposable
{
    private const int Block = SpilledSegment.Block;

    private readonly TempFolder _folder = new();
    private readonly SpillFile _file;
    private readonly Random _random = new(1);

    public SpilledSegmentTests() => _file = new SpillFile(_folder.Path);

    public void Dispose()
    {
        _file.Dispose();
        _folder.Dispose();
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(Block, 100)]
    [InlineData((3 * Block) + 1, 1)]
    [InlineData(700_001, 3000)]
    [InlineData(9 << 20, 600_000)]
    public void Any_range_reads_back_however_the_writes_were_cut(int length, int longestWrite)
    {
        Write(77, 77);
        var (segment, bytes) = Write(length, longestWrite);
        Write(77, 77);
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
    public void A_flipped_bit_in_any_stored_byte_fails_every_read_of_its_block()
    {
        const int Length = (2 * Block) + 75;
        var (segment, bytes) = Write(Length, 500);
        for (var place = 0; place < SpilledSegment.StoredSize(Length); place++)
        {
            var offset = place < Length ? place : (place - Length) / sizeof(uint) * Block;
            using var window = new SegmentWindow(segment);
            Flip(place);

            Assert.Contains(_folder.Path, Assert.Throws<SortException>(() => Read(segment, 0, Length)).Message);
            Assert.Throws<SortException>(() => Read(segment, offset, 1));
            Assert.Throws<SortException>(() => Look(window, offset, 1));

            Flip(place);
        }

        Assert.Equal(bytes, Read(segment, 0, Length));
    }

    [Fact]
    public void A_segment_that_the_disk_zeroed_or_put_in_another_s_place_is_damaged()
    {
        var (first, second) = (Write(Block, Block).Segment, Write(Block, Block).Segment);
        var stored = new byte[SpilledSegment.StoredSize(Block)];

        _file.Read(0, stored);
        _file.Write(stored.Length, stored);
        _file.Write(0, new byte[stored.Length]);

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

    private (Segment Segment, byte[] Bytes) Write(int length, int longestWrite)
    {
        var (segment, bytes) = (_file.Allocate(length, transient: false), new byte[length]);
        _random.NextBytes(bytes);
        for (int offset = 0, count; offset < length; offset += count)
        {
            count = Math.Min(length - offset, 1 + _random.Next(longestWrite));
            segment.Write(offset, bytes.AsSpan(offset, count));
        }

        return (segment, bytes);
    }

    private void Flip(int place)
    {
        var one = new byte[1];
        _file.Read(place, one);
        one[0] ^= (byte)(1 << (place % 8));
        _file.Write(place, one);
    }
}
