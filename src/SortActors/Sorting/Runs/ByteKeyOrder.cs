using System.Buffers.Binary;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>The boxed key of a byte record.</summary>
/// <param name="bytes">The bytes that are compared.</param>
/// <param name="encodedLength">How many of them come before a last-resort record; 0 for whole-line order.</param>
/// <param name="coversExtensions">It stands just after every key that starts with these bytes.</param>
internal sealed class ByteKey(byte[] bytes, int encodedLength, bool coversExtensions = false)
{
    public byte[] Bytes => bytes;

    public int EncodedLength => encodedLength;

    public bool CoversExtensions => coversExtensions;

    /// <summary>A key whose first eight bytes, padded with zeros, are below this number comes before this one.</summary>
    public ulong LowestPrefix { get; } = Prefix(bytes, 0);

    /// <summary>And one whose are above this number comes after.</summary>
    public ulong HighestPrefix { get; } = Prefix(bytes, coversExtensions ? byte.MaxValue : 0u);

    /// <summary>Compares this with a record's key, of which one byte more than this has is enough.</summary>
    public int CompareTo(ReadOnlySpan<byte> key) => coversExtensions && key.StartsWith(bytes) ? 1 : bytes.AsSpan().SequenceCompareTo(key);

    private static ulong Prefix(byte[] bytes, uint padding)
    {
        ulong prefix = 0;
        for (var i = 0; i < sizeof(ulong); i++)
        {
            prefix = (prefix << 8) | (i < bytes.Length ? bytes[i] : padding);
        }

        return prefix;
    }
}

/// <summary>Orders <see cref="ByteKey"/>s. A boxed record is an array of the record's bytes alone.</summary>
internal sealed class ByteKeyOrder(KeyShape shape) : IKeyOrder
{
    public int Compare(object? x, object? y)
    {
        var (a, b) = ((ByteKey)x!, (ByteKey)y!);
        if (b.CoversExtensions && a.Bytes.AsSpan().StartsWith(b.Bytes))
        {
            return a.CoversExtensions && a.Bytes.Length == b.Bytes.Length ? 0 : -1;
        }

        return a.CompareTo(b.Bytes);
    }

    public (object First, object Last) Group(object key)
    {
        var member = (ByteKey)key;
        if (member.EncodedLength == 0 || !(shape.IncludesRecord || shape.EndsWithGroupLength))
        {
            return (key, key);
        }

        var length = shape.EndsWithGroupLength
            ? BinaryPrimitives.ReadInt32LittleEndian(member.Bytes.AsSpan(member.EncodedLength - sizeof(int)))
            : member.EncodedLength;
        var encoded = member.Bytes[..length];
        return (new ByteKey(encoded, encoded.Length), new ByteKey(encoded, encoded.Length, coversExtensions: true));
    }

    public void WriteKey(BinaryWriter writer, object key)
    {
        var written = (ByteKey)key;
        WriteRecord(writer, written.Bytes);
        writer.Write7BitEncodedInt(written.EncodedLength);
        writer.Write(written.CoversExtensions);
    }

    public object ReadKey(BinaryReader reader)
    {
        var key = new ByteKey((byte[])ReadRecord(reader), reader.Read7BitEncodedInt(), reader.ReadBoolean());
        return (uint)key.EncodedLength <= (uint)key.Bytes.Length
            ? key
            : throw new InvalidDataException("A key is shorter than its encoded part.");
    }

    public void WriteRecord(BinaryWriter writer, object record) => writer.WriteBlob((byte[])record);

    public object ReadRecord(BinaryReader reader)
    {
        var length = reader.Read7BitEncodedInt();
        var bytes = (uint)length <= RecordBatch.MaxBodyBytes
            ? reader.ReadBytes(length)
            : throw new InvalidDataException("A length is out of range.");
        return bytes.Length == length ? bytes : throw new EndOfStreamException();
    }
}
