using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>One file, object or stream, merged in many pieces so that every processor has work.</summary>
internal sealed class SingleOutput : FileOutput
{
    // The pieces need only be alike, and one round finds such splitters.
    private const double Epsilon = 0.25;

    // The nodes of an upload get few pieces each, and all wait for the largest.
    private const double UploadEpsilon = 0.02;

    // More would even the work no better, and cost reads in spilled runs. A cluster may need more, since a piece must fit a node.
    private const int PiecesPerProcessor = 16;

    // Every piece has a cut in every run.
    private const long MostCuts = 1 << 20;

    // Every splitter keeps a whole key, outside the memory cap.
    private const long MostSplitterBytes = 4 << 20;

    private readonly IOutputFile _file;
    private readonly FileEncoding _encoding;
    private readonly bool _atOffsets;
    private readonly int _bufferBytes;
    private OrderedPieces? _ordered;

    /// <summary>With <paramref name="sizesKnown"/> each piece is as large as its ranks say, so it can be written at its offset.</summary>
    public SingleOutput(FileSortOptions options, IOutputFile file, RecordFormat format, int processors, long memory, bool sizesKnown)
        : base(options)
    {
        _file = file;
        var compressors = Math.Clamp(memory / 8 / BlockCompressor.BytesPerThread, 1, options.Parallelism ?? options.MostProcessors);
        _encoding = new FileEncoding(format.WrittenBy(options.Operator), options.OutputCodec, (int)compressors);
        var shares = file.IsWrittenByNodes(options.Cluster);
        _atOffsets = (shares || file is OutputFile { Target: not null }) && _encoding.IsPlain && sizesKnown;
        _bufferBytes = (int)Math.Clamp(memory / 8 / processors, 256 << 10, Sizing.OrderedPieceBytes * (1 + (2 * Epsilon)));
        WorkingBytes = (_atOffsets ? 0 : (long)_bufferBytes * processors) + _encoding.WorkingBytes + file.TakeBuffers(memory);
        Shared = shares ? file.Share(_atOffsets, _encoding.Codec) : null;
    }

    public override long WorkingBytes { get; }

    public override bool PiecesMayWait => !_atOffsets;

    public override PieceLayout Layout(Loaded loaded)
    {
        // Nodes can share one file only at offsets. Any other form is one node's to write.
        var one = (loaded.Processors == 1 && Options.Cluster is null) || (Shared is not null && !_atOffsets);
        one |= Options.Operator.NeedsOnePiece;
        var atOnce = _atOffsets && Options.Cluster is null ? Math.Min(loaded.Processors, WorkerPool.Turns) : loaded.Processors;
        var size = !_atOffsets ? _bufferBytes / (1 + (2 * Epsilon))
            : Math.Max(Sizing.PieceBytes, Options.Cluster is null ? loaded.Total.Bytes / PiecesPerProcessor / atOnce : 0);
        var count = Math.Max(4L * atOnce, Math.Min((long)(loaded.Total.Bytes / size), MostCuts / Math.Max(1, loaded.Runs)));
        count = Math.Min(count, 1 + (MostSplitterBytes / Math.Max(1, loaded.MeanKeyBytes)));
        var options = Options.Partitioning with { Epsilon = Epsilon, Balance = Balance.Bytes, KeepKeys = Options.Operator.OnePerKey };
        var least = Shared?.LeastPieceBytes ?? 0;
        if (least > 0)
        {
            count = Math.Min(Math.Min(count, Shared!.MostPieces), (long)(loaded.Total.Bytes / (least * (1 + (4 * UploadEpsilon)))));
            count -= count > loaded.Processors ? count % loaded.Processors : 0;
            options = options with { Epsilon = UploadEpsilon };
        }

        var pieces = one ? 1 : (int)Math.Clamp(loaded.Total.Records, 1, Math.Max(1, count));
        return new PieceLayout(pieces, options) { AnyOrder = _atOffsets, LeastBytes = least };
    }

    public override void Begin(Partition partition)
    {
        var header = _encoding.Format.Header;
        if (!_atOffsets)
        {
            _file.Expect(partition.Total.Bytes);
            _ordered = Shared is null ? new OrderedPieces(new EncodedFile(_file.Stream, _encoding), _bufferBytes) : null;
        }
        else if (Shared is not null)
        {
            Shared.CreateWhole(header, partition.Total.Bytes, partition.Count);
        }
        else
        {
            ((OutputFile)_file).Reserve(header.Length + partition.Total.Bytes);
            _file.Stream.Write(header.Span);
        }
    }

    public override PieceStream Open(Piece piece, CancellationToken cancellation) =>
        _ordered?.Open(piece, cancellation)
        ?? new PieceAtOffset(((OutputFile)_file).WriterAt(_encoding.Format.Header.Length + piece.From.Bytes));

    public override PartReport[] Commit(MergedPiece[] pieces)
    {
        _file.Commit();
        return [new PartReport(pieces.Sum(piece => piece.Records), pieces.Sum(piece => piece.Bytes))];
    }

    public override void Dispose()
    {
        _ordered?.Dispose();
        _file.Dispose();
    }

    protected override string? Prepare(MergedPiece[] pieces, CancellationToken cancellation)
    {
        _ordered?.Finish();
        _file.Prepare(Shared?.Verify(Array.ConvertAll(pieces, piece => PartNote.From(piece.Note!)[0].Receipt), cancellation));
        return _file.Warning;
    }
}
