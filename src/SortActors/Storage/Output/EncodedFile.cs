using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>How records become a file's bytes.</summary>
/// <param name="Format">Gives the header, and the container if there is one.</param>
/// <param name="Codec">The compression.</param>
/// <param name="Threads">The threads that compress.</param>
/// <param name="Checksum">The receipt needs the stored bytes' checksum.</param>
internal sealed record FileEncoding(RecordFormat Format, Codec Codec, int Threads, bool Checksum = false)
{
    /// <summary>The file is the header and the records as they are, so a piece's offset is known before it is merged.</summary>
    public bool IsPlain => Codec == Codec.None && Format is not IContainerFormat;

    /// <summary>The memory that writing one such file takes.</summary>
    public long WorkingBytes =>
        ((Format as IContainerFormat)?.WorkingBytes ?? 0) + (Codec == Codec.None ? 0 : (long)Threads * BlockCompressor.BytesPerThread);
}

/// <summary>Records in, a whole file's bytes out: header, container, compression and checksum.</summary>
internal sealed class EncodedFile : PieceStream
{
    private readonly Tail _tail;
    private readonly Stream _compressed;
    private readonly Stream _records;
    private readonly int _attempt;
    private readonly StoredWriter? _owned;

    /// <param name="file">Takes the bytes, and stays open.</param>
    /// <param name="encoding">Their form.</param>
    /// <param name="header">Whether the header goes on top.</param>
    /// <param name="attempt">For the receipt.</param>
    /// <param name="owned">Finished and closed with this.</param>
    public EncodedFile(Stream file, FileEncoding encoding, bool header = true, int attempt = 0, StoredWriter? owned = null)
    {
        (_attempt, _owned) = (attempt, owned);
        _tail = new Tail(file, encoding.Checksum ? new Checksum() : null);
        _compressed = encoding.Codec == Codec.None ? _tail : new BlockCompressor(_tail, encoding.Codec, encoding.Threads);
        _records = encoding.Format is IContainerFormat container ? container.Encode(_compressed) : _compressed;
        if (header && !encoding.Format.Header.IsEmpty)
        {
            _records.Write(encoding.Format.Header.Span);
        }
    }

    /// <summary>Starts a piece as a file of its own.</summary>
    public static PieceStream CreatePiece(
        IFileSystem files, string path, string name, Piece piece, FileEncoding encoding, Flushing flushing)
    {
        // An attempt always has the same bytes, so nothing needs truncating, which would make ext4 flush the file as it is closed.
        var file = IoError.WhileWriting(name, () => files.Open(path, FileMode.OpenOrCreate, FileAccess.Write));
        var writer = new FileWriter(name, file, 0, flushing, ownsFile: true);
        return Over(writer, encoding, piece.Number == 0 || encoding.Format.HeaderOnEveryPart, piece.Attempt);
    }

    /// <summary>Starts a piece that owns its writer.</summary>
    public static PieceStream Over(StoredWriter writer, FileEncoding encoding, bool header, int attempt)
    {
        try
        {
            return new EncodedFile(writer, encoding, header, attempt, writer);
        }
        catch
        {
            writer.Dispose();
            throw;
        }
    }

    public override void Write(ReadOnlySpan<byte> buffer) => _records.Write(buffer);

    public override Receipt Finish()
    {
        _records.Dispose();
        _compressed.Dispose();
        _owned?.Finish();
        return new Receipt(_attempt, _tail.Bytes, _tail.Sum?.Value ?? 0);
    }

    protected override void Release()
    {
        // The encoders must free their threads and memory, but an unfinished file must not get the trailer of a whole one.
        _tail.IsCut = true;
        try
        {
            _records.Dispose();
            _compressed.Dispose();
        }
        catch (SortException)
        {
            // They fail again for what failed the job, or for the record that was cut off.
        }
        finally
        {
            _owned?.Dispose();
        }
    }

    private sealed class Tail(Stream file, Checksum? sum) : SequentialStream
    {
        public long Bytes { get; private set; }

        public Checksum? Sum => sum;

        public bool IsCut { get; set; }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            if (!IsCut)
            {
                file.Write(buffer);
                sum?.Append(buffer);
                Bytes += buffer.Length;
            }
        }
    }
}
