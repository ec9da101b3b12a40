using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>A node's side of a staging folder that it shares with the job's driver.</summary>
/// <param name="output">The output.</param>
/// <param name="files">The node's file system.</param>
/// <param name="resolve">
/// Gives the path to open, or refuses one that the node may not touch. Every use asks, since a link may change.
/// </param>
/// <param name="ask">Asks the driver to read a probe.</param>
internal sealed class SharedWriter(SharedOutput output, IFileSystem files, Func<string, string> resolve, AskDriver ask) : ISharedWriter
{
    private readonly Flushing _flushing = output.IsRemote || files.IsRemote(resolve(Path.GetDirectoryName(output.Folder) ?? ""))
        ? Flushing.ByWriter
        : Flushing.AtCommit;

    /// <summary>Proves that each side can read what the other has written and closed.</summary>
    /// <exception cref="SortException">One cannot.</exception>
    public void Prove()
    {
        var seen = IoError.WhileReading(output.Folder, () => files.ReadAll(PathOf(SharedOutput.DriverProbe)));
        if (!seen.AsSpan().SequenceEqual(output.ProbeText(SharedOutput.DriverProbe)))
        {
            throw NotShared("this node cannot see a file that the client wrote there");
        }

        // It is written as a piece will be, so a file system that cannot write at an offset says so now.
        var probe = $"node-{Guid.NewGuid():N}.probe";
        var text = output.ProbeText(probe);
        WriteProbe(probe, FileMode.CreateNew, text, output.AtOffsets ? ..1 : ..);
        if (output.AtOffsets)
        {
            WriteProbe(probe, FileMode.Open, text, 1..);
        }

        if (!ask(question => question.Write(probe)).ReadBoolean())
        {
            throw NotShared("the client cannot see a file that this node wrote there");
        }
    }

    /// <summary>Starts a piece. Its receipt has the checksum that the driver will hold the stored bytes to.</summary>
    public PieceStream Open(Piece piece, FileEncoding encoding, CancellationToken cancellation)
    {
        encoding = encoding with { Checksum = true };
        if (!output.AtOffsets)
        {
            var path = PathOf(Staging.PieceName(piece.Number, piece.Attempt));
            return EncodedFile.CreatePiece(files, path, output.Name, piece, encoding, _flushing);
        }

        // A node that was given up can at worst write the same bytes at the same place again.
        var writer = OpenAt(SharedOutput.WholeName, FileMode.Open, encoding.Format.Header.Length + piece.From.Bytes);
        return new EncodedFile(writer, encoding, header: false, piece.Attempt, writer);
    }

    /// <summary>Clears the folder if the driver is known to be dead. A driver that is alive clears it itself.</summary>
    public void Leave() => Recovery.ClearIfAbandoned(files, resolve(output.Folder), DateTime.UtcNow);

    private string PathOf(string name) => resolve(Path.Join(output.Folder, name));

    private FileWriter OpenAt(string name, FileMode mode, long offset) => new(
        output.Name, IoError.WhileWriting(output.Name, () => files.Open(PathOf(name), mode, FileAccess.Write)), offset, _flushing, true);

    private void WriteProbe(string probe, FileMode mode, byte[] text, Range range)
    {
        using var writer = OpenAt(probe, mode, range.Start.Value);
        writer.Write(text.AsSpan(range));
        writer.Finish();
    }

    private SortException NotShared(string evidence) => new(
        $"cannot write: {output.Name}: its folder is not shared: {evidence}; "
        + "mount the same storage on every machine, with no overlay or write cache, or leave out --shared-files");
}
