using HistoSort.Pipeline.Seams;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>The driver's side of a job over objects, in this process or on a cluster.</summary>
internal abstract class ObjectPlan<T>(Ordering<T> order, RecordKind<T> kind, IRecordCodec<T>? codec) : ISplitSource
{
    private IEnumerator<PlannedSplit>? _splits;

    public Ordering<T> Order => order;

    public RecordKind<T> Kind => kind;

    public IRecordCodec<T>? Codec => codec;

    public IKeyOrder Keys => kind.Keys;

    public long? TotalSize { get; private set; }

    /// <summary>The output of the sort that runs now, or ran last.</summary>
    public ObjectOutput<T>? Output { get; set; }

    /// <summary>Set before the first split is planned.</summary>
    protected IReadOnlyList<ShardInfo> Shards
    {
        get;
        set => (field, TotalSize) = (value, value.All(shard => shard.Count is not null) ? value.Sum(shard => (long)shard.Count!) : null);
    } = [];

    protected int SplitLength { get; init; }

    public virtual PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        _splits ??= ShardSplits.Plan(Shards, SplitLength).GetEnumerator();
        return _splits.MoveNext() ? _splits.Current : null;
    }

    public string Name(ISplit split) => Shards[split.Input].Name is { Length: > 0 } name ? $"shard '{name}'"
        : Shards.Count == 1 ? "the input"
        : $"shard {split.Input}";

    public virtual void Dispose() => Output?.Dispose();
}
