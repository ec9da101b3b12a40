using System.Buffers;
using System.Buffers.Binary;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// Both ends of the streams on which a node gets splits from a job's driver and gives it pieces, where no disk is shared.
/// </summary>
internal static class DriverLink
{
    private const byte ReadSplit = 1;
    private const byte WritePiece = 2;
    private const int CopyBytes = 256 << 10;

    public static Stream OpenSplit(Stream connection, int split)
    {
        connection.WriteByte(ReadSplit);
        new BinaryWriter(connection).Write(split);
        connection.Flush();
        return new Chunks(connection);
    }

    public static PieceStream OpenPiece(Stream connection, Piece piece)
    {
        var writer = new BinaryWriter(connection);
        writer.Write(WritePiece);
        writer.Write(piece.Number);
        writer.Write(piece.Attempt);
        writer.Write(piece.From);
        writer.Write(piece.To);
        return new Chunks(connection);
    }

    public static void Serve(Stream connection, Func<int, Stream> openSplit, PieceSink sink, CancellationToken cancellation)
    {
        var reader = new BinaryReader(connection);
        var chunks = new Chunks(connection);
        if (reader.ReadByte() == ReadSplit)
        {
            using var split = openSplit(reader.ReadInt32());
            Copy(split, chunks);
            chunks.End();
            return;
        }

        using var piece = sink(new Piece(reader.ReadInt32(), reader.ReadInt32(), reader.ReadRank(), reader.ReadRank()), cancellation);
        Copy(chunks, piece);
        piece.Finish().Write(new BinaryWriter(connection));
        connection.Flush();
    }

    private static void Copy(Stream from, Stream to)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(CopyBytes);
        for (int read; (read = from.ReadAtLeast(buffer, CopyBytes, throwOnEndOfStream: false)) > 0;)
        {
            to.Write(buffer, 0, read);
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    /// <summary>Content of a length that is not known ahead: each chunk has its size before it, and a size of 0 ends it.</summary>
    private sealed class Chunks(Stream connection) : PieceStream
    {
        private int _left;
        private bool _ended;

        public override int Read(Span<byte> buffer)
        {
            if (_left == 0 && !_ended)
            {
                Span<byte> size = stackalloc byte[sizeof(int)];
                Receive(size);
                _left = BinaryPrimitives.ReadInt32LittleEndian(size);
                _ended = _left == 0;
            }

            var count = Math.Min(_left, buffer.Length);
            Receive(buffer[..count]);
            _left -= count;
            return count;
        }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            if (!buffer.IsEmpty)
            {
                WriteSize(buffer.Length);
                connection.Write(buffer);
            }
        }

        public void End()
        {
            WriteSize(0);
            connection.Flush();
        }

        public override Receipt Finish()
        {
            End();
            var receipt = new byte[sizeof(int) + sizeof(long) + sizeof(ulong)];
            Receive(receipt);
            return Receipt.Read(BinaryIo.Reader(receipt));
        }

        protected override void Release() => connection.Dispose();

        private void WriteSize(int size)
        {
            Span<byte> bytes = stackalloc byte[sizeof(int)];
            BinaryPrimitives.WriteInt32LittleEndian(bytes, size);
            connection.Write(bytes);
        }

        private void Receive(Span<byte> buffer)
        {
            if (connection.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false) < buffer.Length)
            {
                throw new PeerLostException("the connection ended early");
            }
        }
    }
}
