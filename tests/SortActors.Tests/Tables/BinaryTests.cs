using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using HistoSort.Records;

namespace HistoSort.Tests.Tables;

public sealed class BinaryTests
{
    [Fact]
    public void Numbers_sort_stably_with_tied_zeros_and_NaN_last()
    {
        Check<int>(BinaryNumber.Int32, [int.MinValue, int.MaxValue, 0, -1]);
        Check<uint>(BinaryNumber.UInt32, [uint.MaxValue, 0]);
        Check<long>(BinaryNumber.Int64, [long.MinValue, long.MaxValue, 0, -1]);
        Check<ulong>(BinaryNumber.UInt64, [ulong.MaxValue, 0]);
        Check<float>(
            BinaryNumber.Float32,
            [float.NaN, 0f, -0f, 0f, -float.NaN, float.PositiveInfinity, float.NegativeInfinity, float.Epsilon, -float.Epsilon]);
        Check<double>(
            BinaryNumber.Float64,
            [double.NaN, 0d, -0d, 0d, -double.NaN, double.PositiveInfinity, double.NegativeInfinity, double.Epsilon, -double.Epsilon]);
    }

    [Theory]
    [InlineData(0, 2, false)]
    [InlineData(0, 2, true)]
    [InlineData(3, 4, false)]
    [InlineData(0, 7, false)]
    public void Records_sort_stably_by_their_key_bytes(int offset, int length, bool descending)
    {
        var data = new Random(1).GetItems<byte>([0, 1, 10, 255], 7 * 500);
        var order = descending ? Comparer<byte[]>.Create((a, b) => ParsedTable.ByBytes.Compare(b, a)) : ParsedTable.ByBytes;
        var table = new ParsedTable(new BinaryFormat(7, offset, length) { Descending = descending }, data);
        Assert.Equal(data.Chunk(7).OrderBy(record => record[offset..(offset + length)], order).SelectMany(record => record), table.Sorted);
    }

    [Fact]
    public void A_file_that_ends_inside_a_record_is_an_error() =>
        Assert.Equal(20, Assert.Throws<BadRecordException>(() => new ParsedTable(new BinaryFormat(10), new byte[25])).Offset);

    [Theory]
    [InlineData(0, 0, 1)]
    [InlineData(10, 10, 1)]
    [InlineData(10, 5, 6)]
    [InlineData(10, 0, 0)]
    public void A_key_must_lie_in_its_record(int size, int offset, int length) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => new BinaryFormat(size, offset, length));

    private static void Check<T>(BinaryNumber kind, T[] edges) where T : unmanaged, INumber<T>
    {
        T[] values = [.. edges, .. new T[1000]];
        new Random(2).NextBytes(MemoryMarshal.AsBytes(values.AsSpan(edges.Length)));
        foreach (var descending in (bool[])[false, true])
        {
            var table = new ParsedTable(
                new BinaryFormat(kind) { Descending = descending }, MemoryMarshal.AsBytes(values.AsSpan()).ToArray());
            var places = Enumerable.Range(0, values.Length).OrderBy(i => T.IsNaN(values[i]));
            Assert.Equal(descending ? places.ThenByDescending(i => values[i]) : places.ThenBy(i => values[i]), table.Order);
            Assert.Equal(values[^1].ToString(null, CultureInfo.InvariantCulture), table.Format.DescribeKey(table.Rows[^1].Record));
        }
    }
}
