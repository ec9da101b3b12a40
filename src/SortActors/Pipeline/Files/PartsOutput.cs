using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records;
using HistoSort.Records.Hive;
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
    private readonly string _extension;
    private readonly HiveTable? _partitions;
    private PieceLayout? _planned;
    private PartNote[] _notes = [];

    public PartsOutput(FileSortOptions options, PartsTarget folder, InputSet inputs, int processors, long memory)
        : base(options)
    {
        (_format, _folder, _parts, _partitions) = (inputs.Format, folder, options.Parts!.Value, inputs.Layout);
        if (_partitions is not null && options.Limit is not null)
        {
            throw new SortException("--limit takes the first rows of a whole table, which has no partitions then; give -o a file");
        }

        // The report holds the parts to no common balance that they were not asked for.
        Partitioning = CutsByData(options, inputs) ? Partitioning with { Epsilon = SortJob.MaxParts } : Partitioning;
        _encoding = new FileEncoding(inputs.Format.WrittenBy(options.Operator), options.OutputCodec, 1, Checksum: true);

        // The parts are what the input was, less its compression.
        var extension = inputs.Format is IContainerFormat ? "" : Codecs.ContentExtension(inputs.Files[0].Name);
        extension = Codecs.Of(extension) == Codec.None && extension.Length > 0 ? extension : inputs.Format.Extension;
        _extension = extension + _encoding.Codec.Extension();
        folder.NameParts([(_partitions?.Folders[0] ?? "", _parts)], _extension);
        var writers = CutsByData(options, inputs) ? processors : Math.Min(_parts, processors);
        WorkingBytes = (writers * _encoding.WorkingBytes) + folder.TakeBuffers(memory);
        Shared = folder.Share(options.Cluster, _encoding.Codec);
    }

    public override long WorkingBytes { get; }

    public override string? PartsStaging => (_folder as PartsFolder)?.Staging.Folder;

    /// <summary>Whether the number of parts is known only once the input has been read.</summary>
    public static bool CutsByData(FileSortOptions options, InputSet inputs) =>
        options.Parts is not null && (options.PartSize is not null || inputs.Layout is not null);

    /// <summary>The pieces of a job, if its parts prove small enough to share them. Those of a stream may be of any size.</summary>
    public static int FewestPieces(FileSortOptions options, long? inputBytes) =>
        inputBytes / options.PartSize is { } sized ? (int)Math.Min(sized, SortJob.MaxParts)
        : (options.Parts ?? 1) / (inputBytes is not null && PartGroups.Allows(PartitioningOf(options)) ? PartGroups.MaxSize : 1);

    public override FileOutput PlannedFor(SortJob job)
    {
        if (Options.PartSize is not null || _partitions is not null)
        {
            var cuts = new PartCuts(job, Options, PartitioningOf(Options), _encoding);
            var starts = cuts.Find(_partitions);
            _folder.NameParts([.. starts.Select((parts, i) => (_partitions?.Folders[i] ?? "", parts.Count))], _extension);
            _planned = cuts.Layout(starts);
        }

        return this;
    }

    public override PieceLayout Layout(Loaded loaded)
    {
        if (_planned is not null)
        {
            return _planned;
        }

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
        return _folder.Warning ?? SizeWarning(manifest);
    }

    private string? SizeWarning(Manifest manifest) => Options.PartSize is { } size
        && manifest.Parts.GroupBy(part => part.Folder).SelectMany(
            parts => parts.Where(part => !StoredSizes.IsNear(part.Bytes, size, parts.Count()))).FirstOrDefault() is { } missed
            ? $"{Path.Join(Options.Output, missed.File)} has {missed.Bytes} bytes, more than a quarter off the part size {size}: "
                + (Partitioning.KeepKeys ? "equal keys stay in one part" : "no cut between records was found that comes nearer")
            : null;
}
