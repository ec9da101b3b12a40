using HistoSort.Partitioning;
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

    private readonly FileSortOptions _options;
    private readonly OutputFile _file;
    private readonly FileEncoding _encoding;
    private readonly Staging? _staging;
    private readonly bool _atOffsets;
    private readonly int _bufferBytes;
    private OrderedPieces? _ordered;

    public SingleOutput(FileSortOptions options, RecordFormat format, int processors, long memory)
    {
        _options = options;
        _file = new OutputFile(options.Output);
        _encoding = EncodingOf(options, format, memory);
        _atOffsets = _file.Handle is not null && _encoding.IsPlain && !options.Unique;
        _bufferBytes = (int)Math.Clamp(memory / 8 / processors, 256 << 10, Sizing.OrderedPieceBytes * (1 + (2 * Epsilon)));
        WorkingBytes = (_atOffsets ? 0 : (long)_bufferBytes * processors) + _encoding.WorkingBytes;
        if (options.Cluster?.SharedFiles == true && _file.Target is { } target)
        {
            _staging = IoError.WhileWriting(_file.Name, () => new Staging(Path.GetDirectoryName(target)!));
            Shared = new SharedOutput(_file.Name, _staging.Folder, _atOffsets, _encoding.Codec);
        }
    }

    public override long WorkingBytes { get; }

    public override bool IsOrdered => !_atOffsets;

    /// <summary>The output's form, with as many threads to compress it as the cap has room for.</summary>
    public static FileEncoding EncodingOf(FileSortOptions options, RecordFormat format, long memory) =>
        new(
            format,
            Codecs.Of(options.Output),
            (int)Math.Clamp(memory / 8 / BlockCompressor.BytesPerThread, 1, options.Parallelism ?? Environment.ProcessorCount));

    public override (int Count, PartitionOptions Options, PartGroups? Groups) Pieces(Loaded loaded)
    {
        // Nodes can share one file only at offsets. Any other form is one node's to write.
        var one = loaded.Processors == 1 && _options.Cluster is null || Shared is { AtOffsets: false };
        var size = !_atOffsets ? _bufferBytes / (1 + (2 * Epsilon))
            : Math.Max(Sizing.PieceBytes, _options.Cluster is null ? loaded.Total.Bytes / EnoughPieces / loaded.Processors : 0);
        var count = Math.Max(4L * loaded.Processors, Math.Min((long)(loaded.Total.Bytes / size), MostCuts / Math.Max(1, loaded.Runs)));
        count = Math.Min(count, 1 + (MostSplitterBytes / Math.Max(1, loaded.KeyBytes / Math.Max(1, loaded.Total.Records))));
        var options = _options.Partitioning with { Epsilon = Epsilon, Balance = Balance.Bytes, KeepKeys = _options.Unique };
        return (one ? 1 : (int)Math.Clamp(loaded.Total.Records, 1, count), options, null);
    }

    public override void Begin(Rank total)
    {
        if (_atOffsets && _staging is not null)
        {
            var path = Staging.WholePath(_staging.Folder);
            using var whole = IoError.WhileWriting(
                _file.Name, () => File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite));
            Prepare(whole, total);
        }
        else if (_atOffsets)
        {
            Prepare(_file.Handle!, total);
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

        long records = 0, bytes = 0;
        foreach (var piece in pieces)
        {
            (records, bytes) = (records + piece.Records, bytes + piece.Bytes);
        }

        return [new PartReport(records, bytes)];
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
