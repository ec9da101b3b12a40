using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>An output that takes its pieces as bytes: one file, a stream, or a parts folder.</summary>
internal abstract class FileOutput(FileSortOptions options) : IJobOutput
{
    public PartitionOptions Partitioning { get; } = PartitioningOf(options);

    /// <summary>What the nodes write themselves, if they do.</summary>
    public SharedOutput? Shared { get; protected init; }

    // A node that is told to close clears the staging folder away.
    public bool ReleasesRunsBeforeCommit => Shared is null;

    /// <summary>The memory that writing takes in this process.</summary>
    public abstract long WorkingBytes { get; }

    protected FileSortOptions Options => options;

    /// <summary>Opens the output, so that a path which cannot be written is refused before any sorting.</summary>
    public static FileOutput Create(FileSortOptions options, InputSet inputs, int processors, long memory) => options.Parts is { } parts
        ? new PartsOutput(options, inputs, parts, processors)
        : new SingleOutput(options, inputs.Format, processors, memory, sizesKnown: !options.Unique);

    /// <summary>Duplicates are dropped within a part, so dropping them also keeps keys together.</summary>
    public static PartitionOptions PartitioningOf(FileSortOptions options) =>
        options.Partitioning with { KeepKeys = options.Partitioning.KeepKeys || options.Unique };

    public abstract PieceLayout Layout(Loaded loaded);

    public virtual void Begin(Partition partition)
    {
    }

    public abstract PieceStream Open(Piece piece, CancellationToken cancellation);

    public abstract PartReport[] Commit(MergedPiece[] pieces);

    public abstract void Dispose();
}
