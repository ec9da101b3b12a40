using System.Buffers.Binary;
using System.IO.Hashing;

namespace HistoSort.Shuffle;

internal enum PacketKind
{
    /// <summary>A chunk or, with no bytes, only the sender's positions.</summary>
    Data,

    /// <summary>The last chunk, after which the sender neither writes nor reads.</summary>
    End,

    /// <summary>The sender has no such connection, or no longer.</summary>
    Reset,

    /// <summary>The sender's token, which says who is at the other end of a route, and that it lives.</summary>
    Hello,

    /// <summary>Asks for an <see cref="Echo"/>. Its offset is a number that grows.</summary>
    Probe,

    /// <summary>A probe's number. What was sent before that probe and has not been received by now is lost.</summary>
    Echo,
}

/// <summary>All that connections ever send. Its positions only grow, so it is harmless if repeated or late.</summary>
/// <param name="Connection">The sender's number for the connection: positive at the end that opened it, negated at the other.</param>
/// <param name="Kind">What it says.</param>
/// <param name="Offset">The place of its bytes in the sender's stream.</param>
/// <param name="Received">The sender has the other stream up to here, which need not be sent again.</param>
/// <param name="Consumed">The sender has read the other stream up to here, and so asks for a window beyond.</param>
/// <param name="Bytes">The chunk.</param>
internal sealed record Packet(long Connection, PacketKind Kind, long Offset, long Received, long Consumed, ArraySegment<byte> Bytes)
    : IWireMessage
{
    public const int HeaderSize = 48;
    public const int TokenSize = 16;

    private const int CheckedHeader = HeaderSize - sizeof(ulong);

    /// <summary>The end takes a place in the stream, so that it is ordered and confirmed like data.</summary>
    public int Size => Bytes.Count + (Kind == PacketKind.End ? 1 : 0);

    public static Packet Reset(long connection) => new(connection, PacketKind.Reset, 0, 0, 0, ArraySegment<byte>.Empty);

    public static int Length(ReadOnlySpan<byte> header) => BinaryPrimitives.ReadInt32LittleEndian(header[36..]);

    /// <exception cref="InvalidDataException">The checksum is wrong.</exception>
    public static Packet Read(ReadOnlySpan<byte> header, ArraySegment<byte> bytes) =>
        BinaryPrimitives.ReadUInt64LittleEndian(header[CheckedHeader..]) == Checksum(header, bytes)
            ? new Packet(
                BinaryPrimitives.ReadInt64LittleEndian(header),
                (PacketKind)BinaryPrimitives.ReadInt32LittleEndian(header[32..]),
                BinaryPrimitives.ReadInt64LittleEndian(header[8..]),
                BinaryPrimitives.ReadInt64LittleEndian(header[16..]),
                BinaryPrimitives.ReadInt64LittleEndian(header[24..]),
                bytes)
            : throw new InvalidDataException("a chunk arrived with a wrong checksum");

    public void WriteHeader(Span<byte> header)
    {
        BinaryPrimitives.WriteInt64LittleEndian(header, Connection);
        BinaryPrimitives.WriteInt64LittleEndian(header[8..], Offset);
        BinaryPrimitives.WriteInt64LittleEndian(header[16..], Received);
        BinaryPrimitives.WriteInt64LittleEndian(header[24..], Consumed);
        BinaryPrimitives.WriteInt32LittleEndian(header[32..], (int)Kind);
        BinaryPrimitives.WriteInt32LittleEndian(header[36..], Bytes.Count);
        BinaryPrimitives.WriteUInt64LittleEndian(header[CheckedHeader..], Checksum(header, Bytes));
    }

    private static ulong Checksum(ReadOnlySpan<byte> header, ReadOnlySpan<byte> bytes) =>
        XxHash3.HashToUInt64(header[..CheckedHeader]) ^ XxHash3.HashToUInt64(bytes);
}
