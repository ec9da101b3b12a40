using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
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

    private readonly InputShard<T>[] _shards;
    private readonly BlockLimits<T> _limits;

    // A lone stream is cut here, so that all processors share it. Its blocks wait for them.
    private readonly BlockPump<T>? _stream;
    private readonly ConcurrentDictionary<int, ArraySegment<T>> _blocks = new();
    private int _streamed;

    private LocalObjectPlan(SortInput<T> input, InputShard<T>[] shards, Ordering<T> order, RunStorage storage, int processors)
        : base(order, RecordKind<T>.For(order, input.Codec, storage, shards), input.Codec)
    {
        _shards = shards;
        _limits = new BlockLimits<T>(Math.Min(input.SplitSize ?? StreamBlockLength, Kind.RunLength), input.Codec, storage.BatchBytes / 2);
        Shards = Array.ConvertAll(shards, shard => new ShardInfo(shard.Name, shard.Count, shard.Repeatable));
        var listed = shards.Sum(shard => (long)(shard.Count ?? 0));
        SplitLength = Math.Min(input.SplitSize ?? ShardSplits.EvenLength(listed, processors, Kind.RunLength), Kind.RunLength);
        _stream = shards is [{ Count: null, Repeatable: false } lone] ? new BlockPump<T>(lone, _limits) : null;
    }

    /// <summary>Enumerates the user's shards, and may look through all their records.</summary>
    public static LocalObjectPlan<T> Create(SortInput<T> input, RunStorage storage, int processors, CancellationToken cancellation) => new(
        input,
        ShardSplits.ToArray(input.Shards.Select(shard => shard.Listed()), cancellation),
        Ordering<T>.Of(input.Order),
        storage,
        processors);

    /// <summary>How many of these processors can have a split.</summary>
    public int Useful(int processors) => TotalSize is null
        ? processors
        : (int)Math.Clamp(Shards.Sum(shard => ((long)shard.Count! + SplitLength - 1) / SplitLength), 1, processors);

    public IWorkload CreateWorkload() => new Workload(this);

    public override PlannedSplit? NextSplit(CancellationToken cancellation)
    {
        if (_stream is null)
        {
            return base.NextSplit(cancellation);
        }

        if (_stream.Next(cancellation) is not { } block)
        {
            return null;
        }

        _blocks[_streamed] = block;
        return new PlannedSplit(new StreamBlock(_streamed++, 0, block.Count), block.Count, Repeatable: false);
    }

    public override void Dispose()
    {
        _stream?.Dispose();
        base.Dispose();
    }

    private sealed class Workload(LocalObjectPlan<T> plan) : ObjectWorkload<T>(plan.Kind)
    {
        protected override bool IsLastMerge => plan.Output!.IsLast;

        protected override IEnumerable<ArraySegment<T>> Read(ISplit split, CancellationToken cancellation) =>
            split is IShardSplit part ? ShardSplits.Read(plan._shards[split.Input], part, plan._limits, cancellation)
            : plan._blocks.TryRemove(split.Number, out var block) ? [block]
            : throw new InvalidOperationException("A block of a stream is sorted once.");

        protected override MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge) =>
            plan.Output!.Sink!.Deliver(piece, context, merge);
    }
}
