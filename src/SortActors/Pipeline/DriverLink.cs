using System.Buffers;
using System.Buffers.Binary;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline;

/// <summary>
/// The streams on which a node reads splits from a job's driver and writes pieces to it, for files and objects alike. An instance is
/// the node's end, and <see cref="Serve"/> is the driver's.
/// </summary>
/// <param name="connect">Opens a connection to the driver.</param>
internal sealed class DriverLink(Func<CancellationToken, Stream> connect)
{
    private const byte ReadSplit = 1;
    private const byte WritePiece = 2;
    private const byte Question = 3;
    private const int CopyBytes = 256 << 10;

    // Content goes in chunks, each behind its size. These sizes stand for no chunk.
    private const int EndMark = 0;
    private const int FlushMark = -1;

    public static void Serve(Stream connection, IClusterPlan plan, CancellationToken cancellation)
    {
        var (chunks, reader) = (new Chunks(connection), new BinaryReader(new Exact(connection)));
        var request = reader.ReadByte();
        if (request == Question)
        {
            chunks.Write(plan.Answer(reader.ReadBlob()));
            chunks.Mark(EndMark);
            return;
        }

        if (request == ReadSplit)
        {
            using var split = plan.OpenSplit(reader.ReadInt32());
            Copy(split, chunks);
            chunks.Mark(EndMark);
            return;
        }

        var header = new Piece(reader.ReadInt32(), reader.ReadInt32(), reader.ReadRank(), reader.ReadRank());
        var output = reader.ReadOptional() is { } id ? new OutputId(Guid.Parse(id), reader.ReadBoolean()) : null;
        using var piece = plan.OpenPiece(header with { Output = output }, cancellation);
        for (Copy(chunks, piece); chunks.TakeFlushMark(); Copy(chunks, piece))
        {
            var isWanted = piece.FlushAndAsk();
            connection.WriteByte(isWanted ? (byte)1 : (byte)0);
            connection.Flush();
            if (!isWanted)
            {
                return;
            }
        }

        piece.Finish().Write(new BinaryWriter(connection));
        connection.Flush();
    }

    public Stream OpenSplit(int number, CancellationToken cancellation) => Open(ReadSplit, writer => writer.Write(number), cancellation);

    /// <summary>Waits for the driver's <see cref="IClusterPlan.Answer"/>. The end of the job ends the wait.</summary>
    public byte[] Ask(byte[] question)
    {
        using var chunks = Open(Question, writer => writer.WriteBlob(question), CancellationToken.None);
        var answer = new MemoryStream();
        Copy(chunks, answer);
        return answer.ToArray();
    }

    public PieceStream OpenPiece(Piece piece, CancellationToken cancellation) => Open(WritePiece, writer =>
    {
        writer.Write(piece.Number);
        writer.Write(piece.Attempt);
        writer.Write(piece.From);
        writer.Write(piece.To);
        writer.WriteOptional(piece.Output?.Value.ToString());
        if (piece.Output is { } output)
        {
            writer.Write(output.StaysOnNodes);
        }
    }, cancellation);

    private static void Copy(Stream from, Stream to)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(CopyBytes);
        for (int read; (read = from.ReadAtLeast(buffer, CopyBytes, throwOnEndOfStream: false)) > 0;)
        {
            to.Write(buffer, 0, read);
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    private Chunks Open(byte request, Action<BinaryWriter> write, CancellationToken cancellation)
    {
        var connection = connect(cancellation);
        connection.WriteByte(request);
        write(new BinaryWriter(connection));
        connection.Flush();
        return new Chunks(connection);
    }

    /// <summary>
    /// Reads all that is asked for. A connection that ends early is a lost peer, and never passes for the end of the data.
    /// </summary>
    private sealed class Exact(Stream connection) : SequentialStream
    {
        public override int Read(Span<byte> buffer) =>
            connection.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false) == buffer.Length
                ? buffer.Length
                : throw new PeerLostException("the connection ended early");
    }

    /// <summary>Content whose length is not known ahead. Reading stops at each mark.</summary>
    private sealed class Chunks(Stream connection) : PieceStream
    {
        private readonly BinaryReader _reader = new(new Exact(connection));
        private int _left;
        private int? _mark;

        public override int Read(Span<byte> buffer)
        {
            if (_left == 0 && _mark is null)
            {
                var size = _reader.ReadInt32();
                (_left, _mark) = size > 0 ? (size, default(int?)) : (0, size);
            }

            var count = _reader.Read(buffer[..Math.Min(_left, buffer.Length)]);
            _left -= count;
            return count;
        }

        /// <summary>Lets reading go on if it stopped at a flush, and says whether it did.</summary>
        public bool TakeFlushMark()
        {
            var isFlush = _mark == FlushMark;
            _mark = isFlush ? null : _mark;
            return isFlush;
        }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            if (!buffer.IsEmpty)
            {
                WriteSize(buffer.Length);
                connection.Write(buffer);
            }
        }

        public void Mark(int mark)
        {
            WriteSize(mark);
            connection.Flush();
        }

        public override bool FlushAndAsk()
        {
            Mark(FlushMark);
            return _reader.ReadBoolean();
        }

        public override Receipt Finish()
        {
            Mark(EndMark);
            return Receipt.Read(_reader);
        }

        protected override void Release() => connection.Dispose();

        private void WriteSize(int size)
        {
            Span<byte> bytes = stackalloc byte[sizeof(int)];
            BinaryPrimitives.WriteInt32LittleEndian(bytes, size);
            connection.Write(bytes);
        }
    }
}
