using HistoSort.Platform;

namespace HistoSort.Storage.Output;

/// <summary>What a piece's merge tells the commit about each of its parts.</summary>
internal sealed record PartNote(long Records, long Bytes, long Dropped, Receipt Receipt, string? FirstKey, string? LastKey)
{
    public static PartNote[] From(byte[] note)
    {
        var reader = BinaryIo.Reader(note);
        return reader.ReadList(() => new PartNote(
            reader.ReadInt64(), reader.ReadInt64(), reader.ReadInt64(), Receipt.Read(reader),
            reader.ReadOptional(), reader.ReadOptional()));
    }

    public static byte[] ToNote(IReadOnlyList<PartNote> parts) => BinaryIo.ToBytes(writer => writer.WriteList(parts, part =>
    {
        writer.Write(part.Records);
        writer.Write(part.Bytes);
        writer.Write(part.Dropped);
        part.Receipt.Write(writer);
        writer.WriteOptional(part.FirstKey);
        writer.WriteOptional(part.LastKey);
    }));
}
