using HistoSort.Partitioning;
using HistoSort.Platform;

namespace HistoSort.Storage.Output;

/// <summary>A finished file of one piece: which attempt wrote it, its size as stored, and its checksum.</summary>
internal readonly record struct Receipt(int Attempt, long Bytes, ulong Checksum)
{
    public static Receipt Read(BinaryReader reader) => new(reader.ReadInt32(), reader.ReadInt64(), reader.ReadUInt64());

    public void Write(BinaryWriter writer)
    {
        writer.Write(Attempt);
        writer.Write(Bytes);
        writer.Write(Checksum);
    }
}

/// <summary>Takes one piece's records. Disposing it without <see cref="Finish"/> abandons the attempt.</summary>
internal abstract class PieceStream : SequentialStream
{
    /// <summary>Returns once the whole piece is in the output.</summary>
    public abstract Receipt Finish();

    /// <summary>Returns once the output has taken what was written so far, and says whether it wants the rest.</summary>
    public virtual bool FlushAndAsk() => true;
}

/// <summary>Where pieces go. A piece may be written more than once, even at the same time, and always has the same bytes.</summary>
internal delegate PieceStream PieceSink(Piece piece, CancellationToken cancellation);

/// <summary>A piece that goes straight to its offset in a single file, which stays open.</summary>
internal sealed class PieceAtOffset(FileWriter writer) : PieceStream
{
    public override void Write(ReadOnlySpan<byte> buffer) => writer.Write(buffer);

    public override Receipt Finish() => default;
}
