using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.CompilerServices;
using HistoSort.Records.Keys;
using HistoSort.Sorting.Memory;

namespace HistoSort.Records.Binary;

/// <summary>Records of a fixed size, keyed by a range of their bytes or as one little-endian number.</summary>
internal sealed class BinaryRecords(int size, int keyOffset, int keyLength, BinaryNumber? number, bool descending) : RecordFormat
{
    public const string FormatName = "binary";

    private const ulong Sign = 1UL << 63;

    // A record that starts with its key needs no copy of it.
    private readonly bool _inPlace = number is null && keyOffset == 0 && !descending;

    public override string Name => FormatName;

    public override string Extension => ".bin";

    public override KeyShape Shape => _inPlace ? new KeyShape(IncludesRecord: true, Trailer: size - keyLength) : default;

    public static int SizeOf(BinaryNumber number) => number switch
    {
        BinaryNumber.Int32 or BinaryNumber.UInt32 or BinaryNumber.Float32 => 4,
        BinaryNumber.Int64 or BinaryNumber.UInt64 or BinaryNumber.Float64 => 8,
        _ => throw new ArgumentOutOfRangeException(nameof(number)),
    };

    public static RecordFormat Read(BinaryReader reader) => new BinaryRecords(
        reader.ReadInt32(),
        reader.ReadInt32(),
        reader.ReadInt32(),
        reader.ReadInt32() is >= 0 and var kind ? (BinaryNumber)kind : null,
        reader.ReadBoolean());

    public override void Write(BinaryWriter writer)
    {
        writer.Write(size);
        writer.Write(keyOffset);
        writer.Write(keyLength);
        writer.Write((int?)number ?? -1);
        writer.Write(descending);
    }

    public override int LastBoundary(ReadOnlySpan<byte> data) => data.Length - (data.Length % size);

    public override int GuessBoundary(ReadOnlySpan<byte> window, long distance) =>
        size - (int)(distance % size) is var next && next <= window.Length ? next : -1;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Parse(ReadOnlySpan<byte> data, RecordBatch batch)
    {
        var at = 0;
        for (; at < data.Length && !batch.IsFull; at += size)
        {
            if (data.Length - at < size)
            {
                throw Truncated(at, data.Length - at);
            }

            var record = data.Slice(at, size);
            if (_inPlace)
            {
                batch.AddInPlace(record);
                continue;
            }

            var key = batch.KeySpace(Math.Max(keyLength, sizeof(ulong)));
            if (number is { } kind)
            {
                BinaryPrimitives.WriteUInt64BigEndian(key, Ordered(kind, record));
            }
            else
            {
                record.Slice(keyOffset, keyLength).CopyTo(key);
                KeyEncoding.Invert(key[..(descending ? keyLength : 0)]);
            }

            batch.AddPadded(keyLength, record);
        }

        return at;
    }

    public override string DescribeKey(ReadOnlySpan<byte> record) => number switch
    {
        BinaryNumber.Int32 => BinaryPrimitives.ReadInt32LittleEndian(record).ToString(CultureInfo.InvariantCulture),
        BinaryNumber.UInt32 => BinaryPrimitives.ReadUInt32LittleEndian(record).ToString(CultureInfo.InvariantCulture),
        BinaryNumber.Int64 => BinaryPrimitives.ReadInt64LittleEndian(record).ToString(CultureInfo.InvariantCulture),
        BinaryNumber.UInt64 => BinaryPrimitives.ReadUInt64LittleEndian(record).ToString(CultureInfo.InvariantCulture),
        BinaryNumber.Float32 => BinaryPrimitives.ReadSingleLittleEndian(record).ToString(CultureInfo.InvariantCulture),
        BinaryNumber.Float64 => BinaryPrimitives.ReadDoubleLittleEndian(record).ToString(CultureInfo.InvariantCulture),
        _ => Convert.ToHexStringLower(record.Slice(keyOffset, keyLength)),
    };

    // The number as an unsigned one of the same order. One of four bytes takes the upper half.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong Ordered(BinaryNumber kind, ReadOnlySpan<byte> record)
    {
        var bits = size == 4
            ? (ulong)BinaryPrimitives.ReadUInt32LittleEndian(record) << 32
            : BinaryPrimitives.ReadUInt64LittleEndian(record);
        if (kind is BinaryNumber.Float32 or BinaryNumber.Float64)
        {
            var (magnitude, negative) = (bits & ~Sign, (ulong)((long)bits >> 63));
            if (magnitude > (size == 4 ? 0x7F80UL << 48 : 0x7FF0UL << 48))
            {
                return ulong.MaxValue;
            }

            // Two's complement has one zero.
            bits = (magnitude ^ negative) - negative;
        }

        bits ^= kind is BinaryNumber.UInt32 or BinaryNumber.UInt64 ? 0 : Sign;
        return descending ? ~bits : bits;
    }

    private BadRecordException Truncated(int offset, int bytes) =>
        new(
            offset,
            $"the file ends inside a record, after {bytes} of its {size} bytes; "
            + $"it was cut short, or needs another {(number is null ? "--record-size" : "--format")}");
}
