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
    private readonly RecordFormat _format;
    private readonly FileEncoding _encoding;
    private readonly PartsTarget _folder;
    private readonly int _parts;
    private PartNote[] _notes = [];

    public PartsOutput(FileSortOptions options, PartsTarget folder, InputSet inputs, int processors, long memory)
        : base(options)
    {
        (_format, _folder, _parts) = (inputs.Format, folder, options.Parts!.Value);
        _encoding = new FileEncoding(inputs.Format.WrittenBy(options.Operator), options.OutputCodec, 1, Checksum: true);

        // The parts are what the input was, less its compression.
        var extension = inputs.Format is IContainerFormat ? "" : Codecs.ContentExtension(inputs.Files[0].Name);
        extension = Codecs.Of(extension) == Codec.None && extension.Length > 0 ? extension : inputs.Format.Extension;
        folder.NameParts(_parts, extension + _encoding.Codec.Extension());
        WorkingBytes = (Math.Min(_parts, processors) * _encoding.WorkingBytes) + folder.TakeBuffers(memory);
        Shared = folder.Share(options.Cluster, _encoding.Codec);
    }

    public override long WorkingBytes { get; }

    public override string? PartsStaging => (_folder as PartsFolder)?.Staging.Folder;

    /// <summary>The pieces of a job, if its parts prove small enough to share them. Those of a stream may be of any size.</summary>
    public static int FewestPieces(FileSortOptions options, long? inputBytes) =>
        (options.Parts ?? 1) / (inputBytes is not null && PartGroups.Allows(PartitioningOf(options)) ? PartGroups.MaxSize : 1);

    public override PieceLayout Layout(Loaded loaded)
    {
        if (Options.Limit < loaded.Total.Records)
        {
            return new PieceLayout(_parts, Partitioning) { AnyOrder = true, Limit = Options.Limit };
        }

        var groups = PartGroups.For(_parts, Partitioning, loaded.Total, loaded.Runs, loaded.Processors, Sizing.PieceBytes);
        return new PieceLayout(_parts, Partitioning, groups) { AnyOrder = true };
    }

    public override PieceStream Open(Piece piece, CancellationToken cancellation) => _folder.CreatePart(piece, _encoding, cancellation);

    public override PartReport[] Commit(MergedPiece[] pieces)
    {
        _folder.Commit();
        return Array.ConvertAll(
            _notes, note => new PartReport(note.Records, note.Bytes) { FirstKey = note.FirstKey, LastKey = note.LastKey });
    }

    public override void Dispose() => _folder.Dispose();

    protected override string? Prepare(MergedPiece[] pieces, CancellationToken cancellation)
    {
        _notes = [.. pieces.SelectMany(piece => PartNote.From(piece.Note!))];
        Shared?.Verify(Array.ConvertAll(_notes, note => note.Receipt), cancellation);
        var parts = _notes.Select((note, i) =>
            new ManifestPart(
                _folder.PartName(i), note.Records, note.Receipt.Bytes, note.FirstKey, note.LastKey, Checksum.Text(note.Receipt.Checksum)));
        var manifest = new Manifest(_format.Name, RecordFormats.Save(_format), Options.Operator, [.. parts])
        {
            Locale = _encoding.Format.LocaleName,
            Curve = _format.CurveName,
        };
        _folder.Prepare(manifest, Array.ConvertAll(_notes, note => note.Receipt.Attempt));
        return _folder.Warning;
    }
}
