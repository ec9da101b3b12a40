using HistoSort.Partitioning;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Files;

/// <summary>
/// A file job's output: how many pieces it wants, where they go, and the commit. Disposing it before that leaves nothing.
/// </summary>
internal abstract class FileOutput : IDisposable
{
    /// <summary>What the nodes write themselves, if they do.</summary>
    public SharedOutput? Shared { get; protected init; }

    /// <summary>Opens the output, so that a path which cannot be written is refused before any sorting.</summary>
    public static FileOutput Create(FileSortOptions options, InputSet inputs, int processors, long memory) =>
        options.Parts is { } parts
            ? new PartsOutput(options, inputs, parts, processors)
            : new SingleOutput(options, inputs.Format, processors, memory);

    /// <summary>The memory that writing takes in this process.</summary>
    public abstract long WorkingBytes { get; }

    /// <summary>Pieces take turns at it.</summary>
    public virtual bool IsOrdered => false;

    public abstract (int Count, PartitionOptions Options, PartGroups? Groups) Pieces(Loaded loaded);

    /// <summary>Called once, before the first piece.</summary>
    public virtual void Begin(Rank total)
    {
    }

    public abstract PieceStream Open(Piece piece, CancellationToken cancellation);

    public abstract PartReport[] Commit(MergedPiece[] pieces);

    public abstract void Dispose();
}
