using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over objects whose input and output are in this process.</summary>
internal sealed class LocalObjectPlan<T> : ObjectPlan<T>, ILocalPlan
{
    // A stream's length is unknown, so its runs are short enough for the processors to start soon.
    private const int StreamBlockLength = 256 << 10;

    private readonly JobActivity _activity;
    private readonly ShardReader<T>[] _readers;

    // A lone stream is cut here, so that all processors share it.
    private readonly BlockPump<T>? _stream;
    private int _streamed;

    private LocalObjectPlan(
        SortInput<T> input, InputShard<T>[] shards, Ordering<T> order, RunStorage storage, int processors, JobActivity activity)
        : base(order, RecordKind<T>.For(order, input.Codec, storage, shards), input.Codec)
    {
        var blockRecords = Math.Min(input.SplitSize ?? StreamBlockLength, Kind.RunLength);
        _activity = activity;
        var options = new ReadOptions<T>(order, input.Codec, blockRecords, storage.BatchBytes / 2, activity) { Limit = input.Limit };
        _readers = [.. shards.Select((shard, i) => new ShardReader<T>(shard, ShardSplits.Name(shard.Name, i, shards.Length), options))];
        Shards = Array.ConvertAll(shards, shard => new ShardInfo(shard.Name, shard.Count, shard.Repeatable));

        // With a limit each split keeps that many records, so there are no more splits than processors.
        var (listed, longest) = (shards.Sum(shard => (long)(shard.Count ?? 0)), input.Limit is null ? Kind.RunLength : int.MaxValue);
        SplitLength = Math.Min(input.SplitSize ?? ShardSplits.EvenLength(listed, processors, longest), longest);
        _stream = shards is [{ Count: null, Repeatable: false }] && input.Limit is null ? _readers[0].Pump() : null;
    }

    // A lone stream that is empty has no split to tell of it.
    protected override IEnumerable<int> MayBeSpent => Enumerable.Range(0, _readers.Length).Where(input => _readers[input].MayBeSpent);

    /// <summary>Enumerates the user's shards, and may look through all their records.</summary>
    public static LocalObjectPlan<T> Create(
        SortInput<T> input, RunStorage storage, int processors, JobActivity activity, CancellationToken cancellation)
    {
        var shards = ShardSplits.ToArray(input.Shards.Select(shard => shard.Listed()), activity, cancellation);
        return new(input, shards, Ordering<T>.Of(input.Order), storage, processors, activity);
    }

    /// <summary>How many of these processors can have a split.</summary>
    public int Useful(int processors) => TotalSize is null
        ? processors
        : (int)Math.Clamp(Shards.Sum(shard => ((long)shard.Count! + SplitLength - 1) / SplitLength), 1, processors);

    public IWorkload CreateWorkload() => new Workload(this);

    public override Task WhenReady(CancellationToken cancellation) => _stream?.WaitAsync(cancellation) ?? Task.CompletedTask;

    public override PlannedSplit? NextSplit(CancellationToken cancellation) =>
        _stream is null ? base.NextSplit(cancellation)
        : _stream.Next(cancellation) is { } block ? _readers[0].Hold(block, _streamed++)
        : null;

    // Shards that stay loaded have their own copy of a list by now, so only a call that sorts and ends is held to it this long.
    public override void Finish(JobLog log)
    {
        if (Output!.IsLast)
        {
            Array.ForEach(_readers, reader => reader.ThrowIfChanged());
        }
    }

    public override void Dispose()
    {
        _stream?.Dispose();
        base.Dispose();
    }

    private sealed class Workload(LocalObjectPlan<T> plan) : ObjectWorkload<T>(plan.Kind, plan._activity)
    {
        protected override bool IsLastMerge => plan.Output!.IsLast;

        protected override IEnumerable<ShardReader<T>> Readers => plan._readers;

        protected override ShardReader<T> ReaderOf(ISplit split) => plan._readers[split.Input];

        protected override MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge) =>
            plan.Output!.Sink!.Deliver(piece, context, merge);
    }
}
