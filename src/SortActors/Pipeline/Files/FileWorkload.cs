using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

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
        _store = new ByteRunStore(job.Format.Shape, memory, tempDirectories);
    }

    public JobDescription Job { get; }

    public IKeyOrder Keys { get; }

    public long WorkerBytes =>
        Job.Sizing.WorkerBytes + (Job.Output is { } output ? new FileEncoding(Job.Format, output.Codec, 1).WorkingBytes : 0);

    /// <summary>A split's records; null for one of <see cref="Held"/>.</summary>
    public required Func<Split, CancellationToken, Stream?> OpenSplit { get; init; }

    public required PieceSink Sink { get; init; }

    public StreamBlocks? Held { get; init; }

    /// <summary>Makes a node's workloads. They touch no path outside <paramref name="root"/>.</summary>
    public static WorkloadFactory Factory(DataRoot root) => (description, site) =>
    {
        var job = JobDescription.Read(description);
        foreach (var source in job.Sources)
        {
            // Refuses the job before any work is done. Every use checks again, since a link may change.
            (source is null ? null : source with { Path = root.Resolve(source.Path) })?.ThrowIfChanged();
        }

        var staging = job.Output is null
            ? null
            : Path.Join(root.Resolve(Path.GetDirectoryName(job.Output.Folder) ?? ""), Path.GetFileName(job.Output.Folder));
        return new FileWorkload(
            job, site.Memory, site.TempDirectories, staging is null ? null : () => Staging.RemoveIfAbandoned(root.Resolve(staging)))
        {
            OpenSplit = (split, cancellation) => job.Sources[split.Source] is { } source
                ? Open(job.Format, source with { Path = root.Resolve(source.Path) }, split)
                : DriverLink.OpenSplit(site.ConnectToDriver(cancellation), split.Number),
            Sink = (piece, cancellation) => job.Output is { } output
                ? OpenShared(job, output, piece, root)
                : DriverLink.OpenPiece(site.ConnectToDriver(cancellation), piece),
        };
    };

    /// <summary>A split of a regular file.</summary>
    public static Stream Open(RecordFormat format, FileSource source, Split split)
    {
        if (format is IContainerFormat container)
        {
            source.ThrowIfChanged();
            return container.OpenSection(source.Path, (int)split.Offset);
        }

        if (source.Codec == Codec.None)
        {
            return source.Open(split.Offset, split.Length);
        }

        var content = source.OpenContent();
        content.ReadExactly(new byte[split.Offset]);
        return content;
    }

    public IWorker CreateWorker() => new FileWorker(this, new ByteSorter(_store, Job.Sizing.ScratchBytes));

    public void Dispose()
    {
        _store.Dispose();
        _closed?.Invoke();
    }

    private static PieceStream OpenShared(JobDescription job, SharedOutput output, Piece piece, DataRoot root)
    {
        if (!output.AtOffsets)
        {
            var encoding = new FileEncoding(job.Format, output.Codec, job.Parts ? 1 : Environment.ProcessorCount, job.Parts);
            return Staging.CreatePiece(
                root.Resolve(Staging.PiecePath(output.Folder, piece.Number, piece.Attempt)), output.Name, piece, encoding);
        }

        // A node that was given up can at worst write the same bytes at the same place again.
        var path = root.Resolve(Staging.WholePath(output.Folder));
        var file = IoError.WhileWriting(
            output.Name, () => File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete));
        return new PieceAtOffset(new FileWriter(output.Name, file, job.Format.Header.Length + piece.From.Bytes), file);
    }
}
