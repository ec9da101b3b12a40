using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>The driver's side of uploads that the nodes fill: it tells each piece where it goes, and hears which parts it made.</summary>
/// <param name="output">The output.</param>
/// <param name="uploads">Its uploads.</param>
/// <param name="objectOf">The object that a piece belongs to.</param>
internal sealed class SharedUploads(SharedOutput output, UploadSet uploads, Func<int, ObjectName> objectOf) : ISharedStaging
{
    private int _pieces = 1;

    public SharedOutput Output => output;

    public long LeastPieceBytes => Upload.LeastPartBytes;

    public int MostPieces => Upload.MostParts / 5;

    public void CreateWhole(ReadOnlyMemory<byte> header, long recordBytes, int pieces) => _pieces = pieces;

    public void Answer(BinaryReader question, BinaryWriter answer)
    {
        var (piece, isFinished) = (question.ReadInt32(), question.ReadBoolean());
        if (isFinished)
        {
            uploads.Finished(
                piece, question.ReadList(() => new UploadedPart(question.ReadInt32(), question.ReadString(), question.ReadInt64())));
            return;
        }

        var (upload, parts) = (uploads.For(objectOf(piece), CancellationToken.None), Upload.MostParts / _pieces);
        new UploadSlot(upload, 1 + (output.AtOffsets ? piece * parts : 0), parts).Write(answer);
    }

    // The store checks each part's hash as it arrives, and its ETag at the commit, so nothing need be read back.
    public string Verify(IReadOnlyList<Receipt> receipts, CancellationToken cancellation) =>
        receipts.Index().All(piece => uploads.PartsOf(piece.Index).Sum(part => part.Bytes) == piece.Item.Bytes)
            ? output.Name
            : throw new SortException($"cannot write: {output.Name}: the nodes did not upload what they merged; nothing was committed");
}

/// <summary>A node's side of <see cref="SharedUploads"/>. It uploads with its own credentials.</summary>
/// <param name="output">The output.</param>
/// <param name="resolve">Refuses a name that the node may not touch.</param>
/// <param name="ask">Reaches the driver.</param>
internal sealed class SharedUploadWriter(SharedOutput output, Func<string, string> resolve, AskDriver ask) : ISharedWriter
{
    // One for each piece that is open, kept for the next.
    private readonly ConcurrentQueue<UploadBuffers> _spare = [];

    public void Prove() => ObjectStores.For(resolve(output.Folder));

    public PieceStream Open(Piece piece, FileEncoding encoding, CancellationToken cancellation)
    {
        var slot = UploadSlot.Read(Ask(piece, isFinished: false, _ => { }));
        resolve(slot.Upload.Name.ToString());
        var header = piece.Number == 0 || (!output.AtOffsets && encoding.Format.HeaderOnEveryPart);
        var buffers = _spare.TryDequeue(out var spare) ? spare : new UploadBuffers(UploadBuffers.LeastBytes);
        var writer = new UploadWriter(slot, buffers, Finished, cancellation)
        {
            Expected = piece.Size.Bytes + (header ? encoding.Format.Header.Length : 0),
            IsExact = output.AtOffsets,
        };
        return EncodedFile.Over(writer, encoding with { Checksum = true }, header, piece.Attempt);

        void Finished(UploadedPart[] parts)
        {
            _spare.Enqueue(buffers);
            Ask(piece, isFinished: true, to => to.WriteList(parts, part =>
            {
                to.Write(part.Number);
                to.Write(part.Tag);
                to.Write(part.Bytes);
            }));
        }
    }

    private BinaryReader Ask(Piece piece, bool isFinished, Action<BinaryWriter> rest) => ask(question =>
    {
        question.Write(piece.Number);
        question.Write(isFinished);
        rest(question);
    });
}
