using System.Buffers.Binary;
using System.IO.Hashing;
using HistoSort.Platform;

namespace HistoSort.Storage.Checkpoints;

/// <summary>A series of records, each with its length before it and its checksum after it, so that a torn or damaged one shows.</summary>
internal static class CheckedRecords
{
    private const int Overhead = sizeof(int) + sizeof(ulong);

    public static byte[] Encode(Action<BinaryWriter> write) => BinaryIo.ToBytes(writer =>
    {
        var content = BinaryIo.ToBytes(write);
        writer.Write(content.Length);
        writer.Write(content);
        writer.Write(XxHash3.HashToUInt64(content));
    });

    /// <summary>The records before the first that is not whole, and whether that is all of the bytes.</summary>
    public static (List<BinaryReader> Records, bool IsWhole) Decode(ReadOnlySpan<byte> bytes)
    {
        List<BinaryReader> records = [];
        while (bytes.Length >= Overhead && BinaryPrimitives.ReadInt32LittleEndian(bytes) is >= 0 and var length
            && length <= bytes.Length - Overhead)
        {
            var content = bytes.Slice(sizeof(int), length);
            if (XxHash3.HashToUInt64(content) != BinaryPrimitives.ReadUInt64LittleEndian(bytes[(sizeof(int) + length)..]))
            {
                break;
            }

            records.Add(BinaryIo.Reader(content.ToArray()));
            bytes = bytes[(length + Overhead)..];
        }

        return (records, bytes.IsEmpty);
    }
}
