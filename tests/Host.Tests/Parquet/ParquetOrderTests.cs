using System.Numerics;
using System.Runtime.InteropServices;
using HistoSort.Parquet;
using ParquetSharp;

namespace HistoSort.Tests.Parquet;

public sealed class ParquetOrderTests : ParquetTest
{
    // h is a random UBIGINT, and n a signed number of any size.
    [Theory]
    [InlineData("h % 2 = 0")]
    [InlineData("(n % 128)::TINYINT")]
    [InlineData("(n % 2147483648)::INT")]
    [InlineData("n")]
    [InlineData("(h >> 32)::UINTEGER")]
    [InlineData("h")]
    [InlineData("(n / 7)::FLOAT")]
    [InlineData("['inf', '-inf', '0.0', '-0.0', '5e-324', '-5e-324', n::VARCHAR][1 + i % 7]::DOUBLE")]
    [InlineData("(n % 100000 / 100)::DECIMAL(6, 2)")]
    [InlineData("(n::HUGEINT * (h >> (i % 60 + 4)::UBIGINT))::DECIMAL(38, 0)")]
    [InlineData("DATE '1970-01-01' + (n % 100000)::INT")]
    [InlineData("TIME '00:00:00' + to_microseconds(abs(n) % 86400000000)")]
    [InlineData("make_timestamp_ns(n // 2)")]
    [InlineData("to_months((h % 3)::INT) + to_days((h % 70)::INT) + to_milliseconds(h % 200000000)")]
    [InlineData("md5(i::VARCHAR)::UUID")]
    [InlineData("['', 'a', 'a' || chr(0), 'a' || chr(1), 'ab', 'Z', 'z', chr(65313), chr(127794), repeat('a', 300)][1 + (h % 10)::INT]")]
    [InlineData("unhex(['', '00', '0000', '01', '7f', '80', 'fe', 'ff', 'ff00'][1 + (h % 9)::INT])")]
    public async Task Each_type_sorts_as_in_DuckDB(string value)
    {
        var input = Make($"""
            SELECT CASE WHEN i % 11 > 0 THEN {value} END AS k, i
            FROM (SELECT i, hash(i) AS h, ((h >> (1 + i % 63)::UBIGINT)::BIGINT * (1 - 2 * (i % 2))) AS n FROM range(300) t(i))
            """);
        foreach (var (by, order) in new[] { ("k", "k"), ("k:desc,i:desc", "k DESC, i DESC"), ("k:desc:nulls-first", "k DESC NULLS FIRST") })
        {
            Assert.Equal(Sorted(input, order), Rows(await SortAsync(input, by)));
        }
    }

    [Theory]
    [InlineData("k", "-1.0 0.0 -0.0 8.0 inf nan NULL")]
    [InlineData("k:desc", "inf 8.0 0.0 -0.0 -1.0 nan NULL")]
    [InlineData("k:nulls-first", "NULL -1.0 0.0 -0.0 8.0 inf nan")]
    public async Task NaN_follows_the_numbers_and_zeros_tie_and_keep_their_signs(string by, string expected)
    {
        var input = Make("SELECT unnest(['8', 'nan', '0.0', NULL, '-0.0', 'inf', '-1'])::DOUBLE AS k");
        Assert.Equal(expected.Split(' '), Query($"SELECT coalesce(k::VARCHAR, 'NULL') FROM '{await SortAsync(input, by)}'"));
    }

    [Theory]
    [InlineData("k:ignore-case", "b10 B9 a B10", "a b10 B10 B9")]
    [InlineData("k:natural", "b10 b9 a", "a b9 b10")]
    [InlineData("k:ip", "::1 10.0.0.10 x 10.0.0.9", "10.0.0.9 10.0.0.10 ::1 x")]
    [InlineData("k:number", "10 x 9 -1.5e1", "-1.5e1 9 10 x")]
    [InlineData("k:date", "2020-01-01T09:30:00+00:00 2020-01-01T10:00:00+02:00", "2020-01-01T10:00:00+02:00 2020-01-01T09:30:00+00:00")]
    public async Task Text_takes_the_options_of_a_key(string by, string values, string expected)
    {
        var input = Make($"SELECT unnest(split('{values}', ' ')) AS k");
        Assert.Equal(expected.Split(' '), Query($"FROM '{await SortAsync(input, by)}'"));
    }

    [Fact]
    public async Task A_field_of_a_struct_is_a_key_and_is_null_when_the_struct_is()
    {
        var input = Make(Sales);
        Assert.Equal(Sorted(input, "address.zip, id DESC"), Rows(await SortAsync(input, "address.zip,1:desc")));
    }

    [Fact]
    public async Task Int96_timestamps_sort_by_day_and_then_by_time()
    {
        var input = MakePhysical(
            LogicalType.None(),
            PhysicalType.Int96,
            [new Int96(0, 0, 2_440_589), new(0, 1, 2_440_588), new(-1000, 0, 2_440_588), new(0, 9, 2_000_000)]);
        var output = await SortAsync(input, "k");
        Assert.Equal(Sorted(input, "k"), Rows(output));
        Assert.Equal(["INT96"], Query($"SELECT type FROM parquet_schema('{output}') WHERE name = 'k'"));
    }

    [Fact]
    public async Task Half_precision_floats_sort_by_value()
    {
        using var memory = new ByteBuffer(64);
        var values = new[] { 2f, -0.5f, 300f, -7f, 0.25f }.Select(value =>
            new FixedLenByteArray(Pin(memory, BitConverter.GetBytes((Half)value)).Pointer));
        var input = MakePhysical(LogicalType.Float16(), PhysicalType.FixedLenByteArray, [.. values], length: 2);
        Assert.Equal(["-7.0", "-0.5", "0.25", "2.0", "300.0"], Query($"SELECT k::VARCHAR FROM '{await SortAsync(input, "k")}'"));
    }

    [Fact]
    public async Task Decimals_of_varying_length_sort_by_value()
    {
        using var memory = new ByteBuffer(4096);
        var numbers = from bits in new[] { 120, 0, 7, 64, 8, 55, 56, 63 }
                      from step in new[] { 1, -1, 0 }
                      from sign in new[] { 1, -1 }
                      select sign * ((BigInteger.One << bits) + step);
        var input = MakePhysical(
            LogicalType.Decimal(38),
            PhysicalType.ByteArray,
            [.. numbers.Select(number => Pin(memory, number.ToByteArray(isBigEndian: true)))]);
        Assert.Equal(numbers.Order().Select(number => $"{number}"), Query($"SELECT k::VARCHAR FROM '{await SortAsync(input, "k")}'"));
    }

    [Theory]
    [InlineData("true", "true")]
    [InlineData("18446744073709551615::UBIGINT", "18446744073709551615")]
    [InlineData("0.1::FLOAT", "0.1")]
    [InlineData("-0.05::DECIMAL(4, 2)", "-0.05")]
    [InlineData("-12.5::DECIMAL(30, 3)", "-12.500")]
    [InlineData("DATE '1969-12-31'", "1969-12-31")]
    [InlineData("TIME '01:02:03.5'", "01:02:03.5")]
    [InlineData("TIMESTAMP_NS '1969-12-31 23:59:59.000000001'", "1969-12-31T23:59:59.000000001")]
    [InlineData("TIMESTAMPTZ '2020-01-01 10:00:00+02'", "2020-01-01T08:00:00Z")]
    [InlineData("TIMESTAMP 'infinity'", "9223372036854.775807 s from 1970")]
    [InlineData("'00112233-4455-6677-8899-aabbccddeeff'::UUID", "00112233-4455-6677-8899-aabbccddeeff")]
    [InlineData("unhex('00ff')", "0x00ff")]
    [InlineData("NULL::INT", "null")]
    public void A_key_is_described_as_a_person_would_write_it(string value, string expected)
    {
        var input = Make($"SELECT 'Oslo' AS city, {value} AS k");
        var format = RowFormat.Like(input, SortColumn.Parse("k,city"));
        using var section = format.OpenSection(input, 0);
        using var record = new MemoryStream();
        section.CopyTo(record);
        Assert.Equal($"{expected},Oslo", format.DescribeKey(record.ToArray()));
    }

    private static ByteArray Pin(ByteBuffer memory, byte[] bytes)
    {
        var pinned = memory.Allocate(bytes.Length);
        Marshal.Copy(bytes, 0, pinned.Pointer, bytes.Length);
        return pinned;
    }
}
