using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Records.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>The output of one sort of objects. A sink has all its records once they are merged, so the commit only reports.</summary>
/// <param name="plan">The job.</param>
/// <param name="parts">The parts, each of which is one piece.</param>
/// <param name="options">How they are balanced.</param>
/// <param name="sink">Takes the pieces in this process; null for the sinks that the nodes registered.</param>
internal sealed class ObjectOutput<T>(ObjectPlan<T> plan, int parts, PartitionOptions options, RecordSink<T>? sink) : IJobOutput
{
    private PartReport[] _parts = [];

    public OutputId Id { get; } = new(sink?.Id ?? Guid.NewGuid(), StaysOnNodes: sink is null);

    public RecordSink<T>? Sink => sink;

    /// <summary>Records without a codec have no size, so they are balanced by count whatever was asked.</summary>
    public PartitionOptions Partitioning => plan.Codec is null ? options with { Balance = Balance.Records } : options;

    /// <summary>Nothing reads the runs after this sort, so they can give their memory up as they are merged.</summary>
    public bool IsLast { get; init; }

    /// <summary>Called once the pieces' sizes are known, before the first is merged.</summary>
    public Action<Partition>? Prepare { get; init; }

    public bool ReleasesRunsBeforeCommit => IsLast;

    public PieceLayout Layout(Loaded loaded) => new(parts, options) { AnyOrder = sink is ArraySink<T>, Output = Id };

    public void Begin(Partition partition)
    {
        _parts = Describe(partition);
        Prepare?.Invoke(partition);
        plan.Output = this;
    }

    public PartReport[] Commit(MergedPiece[] pieces) => _parts;

    public PartReport[] Describe(Partition partition) => [.. Enumerable.Range(0, partition.Count).Select(number =>
        partition.Piece(number).Size is { Records: >= 0 } size
            ? new PartReport(size.Records, plan.Codec is null ? 0 : size.Bytes - (size.Records * RecordFrames<T>.Header))
            : throw new SortException("the comparer is inconsistent: its parts overlap. Make it a total order"))];

    public void Dispose() => sink?.Dispose();
}
