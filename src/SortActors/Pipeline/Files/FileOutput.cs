using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>An output that takes its pieces as bytes: one file, a stream, or a parts folder.</summary>
internal abstract class FileOutput(FileSortOptions options) : IJobOutput
{
    public PartitionOptions Partitioning { get; protected init; } = PartitioningOf(options);

    /// <summary>What the nodes write themselves, if they do.</summary>
    public ISharedStaging? Shared { get; protected init; }

    // A node of an abandoned job clears its staging folder as it closes, so none closes before the commit is over.
    public bool ReleasesRunsBeforeCommit => Shared is null;

    /// <summary>The folder in which each part is staged as a file, from which a checkpoint can keep it.</summary>
    public virtual string? PartsStaging => null;

    /// <summary>Whether a piece's writer may wait for more than a disk: for an earlier piece, or for a store.</summary>
    public virtual bool PiecesMayWait => PartsStaging is null;

    /// <summary>The memory that writing takes in this process.</summary>
    public abstract long WorkingBytes { get; }

    protected FileSortOptions Options => options;

    /// <summary>Duplicates are dropped within a part, so dropping them also keeps keys together.</summary>
    public static PartitionOptions PartitioningOf(FileSortOptions options) =>
        options.Partitioning with { KeepKeys = options.Partitioning.KeepKeys || options.Operator.OnePerKey };

    /// <summary>This output, after it has asked the job's runs whatever its <see cref="Layout"/> depends on.</summary>
    public virtual FileOutput PlannedFor(SortJob job) => this;

    public abstract PieceLayout Layout(Loaded loaded);

    public virtual void Begin(Partition partition)
    {
    }

    public abstract PieceStream Open(Piece piece, CancellationToken cancellation);

    public void Prepare(MergedPiece[] pieces, JobLog log, CancellationToken cancellation)
    {
        log.Progress.Report(new SortProgress(SortPhase.Commit, 0, null));
        cancellation.ThrowIfCancellationRequested();
        if (Prepare(pieces, cancellation) is { } warning)
        {
            log.Warn(warning);
        }
    }

    public abstract PartReport[] Commit(MergedPiece[] pieces);

    public abstract void Dispose();

    /// <summary>
    /// Reads back what nodes wrote, and flushes. Returns a warning if the commit cannot keep all of an old file's metadata.
    /// </summary>
    protected abstract string? Prepare(MergedPiece[] pieces, CancellationToken cancellation);
}
