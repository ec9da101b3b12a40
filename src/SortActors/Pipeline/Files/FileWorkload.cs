using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Checkpoints;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;
using HistoSort.Storage.Output.FileSystem;
using HistoSort.Storage.Stores;

namespace HistoSort.Pipeline.Files;

/// <summary>Byte records from files and to files, as one node sees them.</summary>
internal sealed class FileWorkload : IWorkload
{
    /// <summary>The name that nodes know it by.</summary>
    public const string Name = "files";

    private readonly ByteRunStore _store;
    private readonly Action? _closed;

    /// <param name="job">The job.</param>
    /// <param name="memory">The budget for runs.</param>
    /// <param name="tempDirectories">Where they spill.</param>
    /// <param name="closed">Runs when the job is over here.</param>
    public FileWorkload(JobDescription job, MemoryBudget memory, IReadOnlyList<string> tempDirectories, Action? closed = null)
    {
        (Job, _closed) = (job, closed);
        Keys = new ByteKeyOrder(job.Format.Shape);
        _store = new ByteRunStore(job.Operator.RunShape(job.Format.Shape), memory, tempDirectories) { CompressTemp = job.CompressTemp };
    }

    public JobDescription Job { get; }

    public IKeyOrder Keys { get; }

    public long WorkerBytes =>
        Job.Sizing.WorkerBytes
        + ((Job.Output?.Codec ?? Job.TrialCodec) is { } codec ? new FileEncoding(Job.Format, codec, 1).WorkingBytes : 0)
        + (Store.IsObject(Job.Output?.Folder) ? UploadBuffers.LeastBytes : 0);

    public bool RewritesRecords => Job.Operator.Counts;

    public required Func<ISplit, CancellationToken, Stream> OpenSplit { get; init; }

    public required PieceSink Sink { get; init; }

    public StallWatch? Stalls { init => _store.Stalls = value; }

    /// <summary>The blocks of streams, where the driver is in this process.</summary>
    public StreamBlocks? Blocks { get; init; }

    public SavedWork? Saved { get; init; }

    /// <summary>Set where the processors share their workers. It is disposed with this.</summary>
    public WorkerPool? Pool { get; init; }

    /// <summary>Makes a node's workloads. They touch no path outside <paramref name="root"/>.</summary>
    public static WorkloadFactory Factory(DataRoot root, IFileSystem? files = null) => (description, node) =>
    {
        var job = JobDescription.Read(description);
        job = job with { CompressTemp = job.CompressTemp || node.CompressTemp };

        // Refuses the job before any work is done. Every use checks the root again, since a link may change.
        var output = SharingProof.Prove(job.Sources, job.Output, root, files ?? Disk.Instance, node.Driver.Ask);
        var written = job.Format.WrittenBy(job.Operator);
        return new FileWorkload(job, node.Memory, node.TempDirectories, output is null ? null : output.Leave)
        {
            Saved = job.Checkpoint is null ? null : new SavedWork(job.Checkpoint, root.Resolve) { CompressTemp = job.CompressTemp },
            Stalls = node.Stalls,
            OpenSplit = (split, cancellation) => job.Sources[split.Input] is { } source
                ? Open(job.Format, source with { Path = root.Resolve(source.Path) }, split)
                : node.Driver.OpenSplit(split.Number, cancellation),
            Sink = (piece, cancellation) => output is null
                ? node.Driver.OpenPiece(piece, cancellation)
                : output.Open(
                    piece, new FileEncoding(written, job.Output!.Codec, job.Parts ? 1 : Environment.ProcessorCount), cancellation),
        };
    };

    /// <summary>A split of a regular file.</summary>
    public static Stream Open(RecordFormat format, FileSource source, ISplit split)
    {
        switch (split)
        {
            case ByteRange range:
                return source.Open(range.Offset, range.Length);
            case FileSection section:
                source.ThrowIfChanged();
                return ((IContainerFormat)format).OpenSection(source.Path, section.Section);
            default:
                var content = source.OpenContent();
                content.ReadExactly(new byte[((WholeFile)split).HeaderBytes]);
                return content;
        }
    }

    /// <summary>Where a piece goes. One that stays on its node is a trial, of which only the stored size counts.</summary>
    public PieceStream OpenPiece(Piece piece, CancellationToken cancellation) => piece.Output is { StaysOnNodes: true }
        ? new EncodedFile(Stream.Null, new FileEncoding(Job.Format.WrittenBy(Job.Operator), Job.TrialCodec!.Value, 1))
        : Sink(piece, cancellation);

    public IWorker CreateWorker() => Pool?.Share(CreateOwnWorker) ?? CreateOwnWorker();

    public void Dispose()
    {
        Pool?.Dispose();
        _store.Dispose();
        Saved?.Dispose();
        _closed?.Invoke();
    }

    private FileWorker CreateOwnWorker() => new(
        this, new ByteSorter(_store, Job.Operator.Counts ? KeyCounter.SorterBytes(Job.Sizing.ScratchBytes) : Job.Sizing.ScratchBytes));
}
