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
    private readonly Dictionary<(int Input, int? Split), ulong> _checksums = [];
    private readonly SortedSet<int> _mayBeSpent = [];
    private IEnumerator<PlannedSplit>? _splits;

    public Ordering<T> Order => order;

    public RecordKind<T> Kind => kind;

    public IRecordCodec<T>? Codec => codec;

    public IKeyOrder Keys => kind.Keys;

    public long? TotalSize { get; private set; }

    /// <summary>The output of the sort that runs now, or ran last.</summary>
    public ObjectOutput<T>? Output { get; set; }

    /// <summary>The doubts about the shards that have been read.</summary>
    public IEnumerable<string> Warnings => MayBeSpent.Select(input =>
        $"{Name(input)} does not start over with the records that it gave an earlier job. If it can be read only once, they are missing "
        + "here: give each job a new sequence. If it is a query that can become empty, set InputShard.Repeatable");

    protected virtual IEnumerable<int> MayBeSpent => _mayBeSpent;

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

    public virtual Task WhenReady(CancellationToken cancellation) => Task.CompletedTask;

    public string Name(ISplit split) => Name(split.Input);

    /// <summary>Every read of the same records must give the same checksum, be it of another copy or after a fault.</summary>
    public void Sorted(ISplit split, byte[]? note)
    {
        var (key, shard, read) = ((split.Input, (split as ListRange)?.Number), Shards[split.Input], ReadNote.Read(note!));
        _mayBeSpent.UnionWith(read.MayBeSpent ? [split.Input] : []);
        if (read.Checksum is { } checksum && !_checksums.TryAdd(key, checksum) && _checksums[key] != checksum)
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

    private string Name(int input) => ShardSplits.Name(Shards[input].Name, input, Shards.Count);
}
