using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>A folder with a file for each part, and a manifest.</summary>
internal sealed class PartsOutput : FileOutput
{
    private readonly FileEncoding _encoding;
    private readonly PartsFolder _folder;
    private readonly int _parts;

    public PartsOutput(FileSortOptions options, InputSet inputs, int parts, int processors)
        : base(options)
    {
        _parts = parts;
        _encoding = new FileEncoding(inputs.Format, options.OutputCodec, 1, Checksum: true);

        // The parts are what the input was, less its compression.
        var extension = inputs.Format is IContainerFormat ? "" : Codecs.ContentExtension(inputs.Files[0].Name);
        extension = Codecs.Of(extension) == Codec.None && extension.Length > 0 ? extension : inputs.Format.Extension;
        _folder = new PartsFolder(options.Output!, parts, extension + _encoding.Codec.Extension(), options.Overwrite);
        WorkingBytes = Math.Min(parts, processors) * _encoding.WorkingBytes;
        Shared = options.Cluster?.SharedFiles == true
            ? new SharedOutput(options.Output!, _folder.Staging.Folder, AtOffsets: false, _encoding.Codec)
            : null;
    }

    public override long WorkingBytes { get; }

    /// <summary>The pieces of a job, if its parts prove small enough to share them. Those of a stream may be of any size.</summary>
    public static int FewestPieces(FileSortOptions options, long? inputBytes) =>
        (options.Parts ?? 1) / (inputBytes is not null && PartGroups.Allows(PartitioningOf(options)) ? PartGroups.MaxSize : 1);

    public override PieceLayout Layout(Loaded loaded)
    {
        var groups = PartGroups.For(_parts, Partitioning, loaded.Total, loaded.Runs, loaded.Processors, Sizing.PieceBytes);
        return new PieceLayout(_parts, Partitioning, groups) { AnyOrder = true };
    }

    public override PieceStream Open(Piece piece, CancellationToken cancellation) =>
        Staging.CreatePiece(Staging.PiecePath(_folder.Staging.Folder, piece.Number, piece.Attempt), Options.Output!, piece, _encoding);

    public override PartReport[] Commit(MergedPiece[] pieces)
    {
        var notes = pieces.SelectMany(piece => PartNote.From(piece.Note!)).ToArray();
        var parts = notes.Select((note, i) =>
            new ManifestPart(
                _folder.PartName(i), note.Records, note.Receipt.Bytes, note.FirstKey, note.LastKey, Checksum.Text(note.Receipt.Checksum)));
        var manifest = new Manifest(_encoding.Format.Name, RecordFormats.Save(_encoding.Format), Options.Unique, [.. parts])
        {
            Locale = _encoding.Format.LocaleName,
        };
        _folder.Commit(manifest, Array.ConvertAll(notes, note => note.Receipt.Attempt));
        return Array.ConvertAll(
            notes, note => new PartReport(note.Records, note.Bytes) { FirstKey = note.FirstKey, LastKey = note.LastKey });
    }

    public override void Dispose() => _folder.Dispose();
}
