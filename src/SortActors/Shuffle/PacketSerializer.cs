using System.Runtime.Serialization;
using Akka.Actor;
using Akka.Serialization;

namespace HistoSort.Shuffle;

/// <summary>
/// Record chunks as Akka messages: a header with a checksum, then the bytes. A damaged chunk is dropped, and so sent again.
/// </summary>
internal sealed class PacketSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    public override int Identifier => 48_711;

    public override string Manifest(object o) => "";

    public override byte[] ToBinary(object obj)
    {
        var packet = (Packet)obj;
        var bytes = GC.AllocateUninitializedArray<byte>(Packet.HeaderSize + packet.Bytes.Count);
        packet.WriteHeader(bytes);
        packet.Bytes.CopyTo(bytes, Packet.HeaderSize);
        return bytes;
    }

    public override object FromBinary(byte[] bytes, string manifest)
    {
        try
        {
            return Packet.Read(bytes, new ArraySegment<byte>(bytes)[Packet.HeaderSize..]);
        }
        catch (Exception error) when (error is InvalidDataException or ArgumentException)
        {
            throw new SerializationException("The chunk is damaged.", error);
        }
    }
}
