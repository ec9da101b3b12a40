using HistoSort.Pipeline.Seams;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>The driver's side of a job over objects, in this process or on a cluster.</summary>
internal abstract class ObjectPlan<T>(Ordering<T> order, RecordKind<T> kind, IRecordCodec<T>? codec) : ISplitSource
{
    // The checksum of each split, and of each whole shard, as it was first read.
    private readonly Dictionary<(int Input, int? Split), byte[]> _checksums = [];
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

    public string Name(ISplit split) => ShardSplits.Name(Shards[split.Input].Name, split.Input, Shards.Count);

    /// <summary>Every read of the same records must give the same checksum, be it of another copy or after a fault.</summary>
    public void Sorted(ISplit split, byte[]? note)
    {
        var (key, shard) = ((split.Input, (split as ListRange)?.Number), Shards[split.Input]);
        if (note is not null && !_checksums.TryAdd(key, note) && !_checksums[key].AsSpan().SequenceEqual(note))
        {
            throw shard.Nodes is { Count: > 1 }
                ? Inventory.CopiesDiffer(shard.Name)
                : new SortException(
                    $"{Name(split)} gave other records when it was read again after a fault; sort it again once it is at rest");
        }
    }

    public virtual void Finish(JobLog log)
    {
    }

    public virtual void Dispose() => Output?.Dispose();
}
