using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Output;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Pipeline.Files;

/// <summary>One file or stream, merged in many pieces so that every processor has work.</summary>
internal sealed class SingleOutput : FileOutput
{
    // The pieces need only be alike, and one round finds such splitters.
    private const double Epsilon = 0.25;

    // For each processor. More would even the work no better, and only cost reads in spilled runs. A node must hold its piece, though.
    private const int EnoughPieces = 16;

    // Every piece has a cut in every run.
    private const long MostCuts = 1 << 20;

    // Every splitter keeps a whole key, outside the memory cap.
    private const long MostSplitterBytes = 4 << 20;

    private readonly OutputFile _file;
    private readonly FileEncoding _encoding;
    private readonly Staging? _staging;
    private readonly bool _atOffsets;
    private readonly int _bufferBytes;
    private OrderedPieces? _ordered;

    /// <summary>With <paramref name="sizesKnown"/> each piece is as large as its ranks say, so it can be written at its offset.</summary>
    public SingleOutput(FileSortOptions options, RecordFormat format, int processors, long memory, bool sizesKnown)
        : base(options)
    {
        _file = new OutputFile(options.Output);
        var compressors = Math.Clamp(memory / 8 / BlockCompressor.BytesPerThread, 1, options.Parallelism ?? Environment.ProcessorCount);
        _encoding = new FileEncoding(format, options.OutputCodec, (int)compressors);
        _atOffsets = _file.Handle is not null && _encoding.IsPlain && sizesKnown;
        _bufferBytes = (int)Math.Clamp(memory / 8 / processors, 256 << 10, Sizing.OrderedPieceBytes * (1 + (2 * Epsilon)));
        WorkingBytes = (_atOffsets ? 0 : (long)_bufferBytes * processors) + _encoding.WorkingBytes;
        if (options.Cluster?.SharedFiles == true && _file.Target is { } target)
        {
            _staging = IoError.WhileWriting(_file.Name, () => new Staging(Path.GetDirectoryName(target)!));
            Shared = new SharedOutput(_file.Name, _staging.Folder, _atOffsets, _encoding.Codec);
        }
    }

    public override long WorkingBytes { get; }

    public override PieceLayout Layout(Loaded loaded)
    {
        // Nodes can share one file only at offsets. Any other form is one node's to write.
        var one = loaded.Processors == 1 && Options.Cluster is null || Shared is { AtOffsets: false };
        var size = !_atOffsets ? _bufferBytes / (1 + (2 * Epsilon))
            : Math.Max(Sizing.PieceBytes, Options.Cluster is null ? loaded.Total.Bytes / EnoughPieces / loaded.Processors : 0);
        var count = Math.Max(4L * loaded.Processors, Math.Min((long)(loaded.Total.Bytes / size), MostCuts / Math.Max(1, loaded.Runs)));
        count = Math.Min(count, 1 + (MostSplitterBytes / Math.Max(1, loaded.MeanKeyBytes)));
        var options = Options.Partitioning with { Epsilon = Epsilon, Balance = Balance.Bytes, KeepKeys = Options.Unique };
        return new PieceLayout(one ? 1 : (int)Math.Clamp(loaded.Total.Records, 1, count), options) { AnyOrder = _atOffsets };
    }

    public override void Begin(Partition partition)
    {
        if (_atOffsets && _staging is not null)
        {
            var path = Staging.WholePath(_staging.Folder);
            using var whole = IoError.WhileWriting(
                _file.Name, () => File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite));
            Prepare(whole, partition.Total);
        }
        else if (_atOffsets)
        {
            Prepare(_file.Handle!, partition.Total);
        }
        else if (_staging is null)
        {
            _ordered = new OrderedPieces(new EncodedFile(_file.Stream, _encoding), _bufferBytes);
        }
    }

    public override PieceStream Open(Piece piece, CancellationToken cancellation) =>
        _ordered?.Open(piece, cancellation)
            ?? new PieceAtOffset(new FileWriter(_file.Name, _file.Handle!, _encoding.Format.Header.Length + piece.From.Bytes));

    public override PartReport[] Commit(MergedPiece[] pieces)
    {
        _ordered?.Finish();
        if (_staging is null)
        {
            _file.Commit();
        }
        else
        {
            _file.Commit(
                _atOffsets
                    ? Staging.WholePath(_staging.Folder)
                    : Staging.PiecePath(_staging.Folder, 0, PartNote.From(pieces[0].Note!)[0].Receipt.Attempt));
        }

        return [new PartReport(pieces.Sum(piece => piece.Records), pieces.Sum(piece => piece.Bytes))];
    }

    public override void Dispose()
    {
        _ordered?.Dispose();
        _staging?.Dispose();
        _file.Dispose();
    }

    private void Prepare(SafeFileHandle file, Rank total)
    {
        FileWriter.Reserve(_file.Name, file, _encoding.Format.Header.Length + total.Bytes);
        new FileWriter(_file.Name, file, 0).Write(_encoding.Format.Header.Span);
    }
}
