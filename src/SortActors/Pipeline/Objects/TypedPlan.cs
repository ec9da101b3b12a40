using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Objects;

/// <summary>The driver's side of a job over records of a type, in this process or on a cluster.</summary>
internal abstract class TypedPlan<T>(Ordering<T> order, RecordKind<T> kind) : IJobPlan, IDisposable
{
    private IEnumerator<PlannedSplit>? _splits;

    public Ordering<T> Order => order;

    public RecordKind<T> Kind => kind;

    public IKeyOrder Keys => kind.Keys;

    public long? TotalSize { get; private set; }

    public abstract bool NodesHoldData { get; }

    public virtual bool TakesPiecesInAnyOrder => false;

    public abstract bool HasCodec { get; }

    /// <summary>The current merge.</summary>
    protected Delivery<T>? Delivery { get; private set; }

    /// <summary>Known by the first split.</summary>
    protected IReadOnlyList<ShardInfo> Shards
    {
        get;
        set => (field, TotalSize) = (value, value.All(shard => shard.Count is not null) ? value.Sum(shard => (long)shard.Count!) : null);
    } = [];

    protected abstract int SplitLength { get; }

    public void MergeInto(Destination<T>? destination, Partition? partition) => Delivery = new(Guid.NewGuid(), destination, partition);

    public abstract IWorkload CreateLocal();

    public abstract string Describe(BinaryWriter description);

    public virtual void Begin(IReadOnlyList<byte[]> offers)
    {
    }

    public virtual void Serve(Stream connection, CancellationToken cancellation)
    {
    }

    public virtual PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        _splits ??= ShardSplits.Plan(Shards, SplitLength).GetEnumerator();
        return _splits.MoveNext() ? _splits.Current : null;
    }

    public string Name(Split split) => Shards[split.Source].Name is { Length: > 0 } name ? $"shard '{name}'"
        : Shards.Count == 1 ? "the input"
        : $"shard {split.Source}";

    public virtual void Dispose() => Delivery?.Destination?.Dispose();
}

/// <summary>One merge of a job.</summary>
/// <param name="Id">Its name.</param>
/// <param name="Destination">Where it goes; null for the sinks that the nodes registered.</param>
/// <param name="Partition">Its pieces; null if it has no actors.</param>
internal sealed record Delivery<T>(Guid Id, Destination<T>? Destination, Partition? Partition)
{
    /// <summary>A node that was given up while it was paused may still come with a piece of an earlier merge.</summary>
    public bool Has(Piece piece) =>
        piece.Number < Partition?.Count && piece.From == Partition.Start(piece.Number) && piece.To == Partition.Start(piece.Number + 1);
}
