using System.Collections.Concurrent;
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

    private readonly ReadOptions<T> _options;
    private readonly ShardReader<T>[] _readers;

    // A lone stream is cut here, so that all processors share it. Its blocks wait for them.
    private readonly BlockPump<T>? _stream;
    private readonly ConcurrentDictionary<int, ArraySegment<T>> _blocks = new();
    private int _streamed;

    private LocalObjectPlan(
        SortInput<T> input, InputShard<T>[] shards, Ordering<T> order, RunStorage storage, int processors, JobActivity activity)
        : base(order, RecordKind<T>.For(order, input.Codec, storage, shards), input.Codec)
    {
        var blockRecords = Math.Min(input.SplitSize ?? StreamBlockLength, Kind.RunLength);
        _options = new ReadOptions<T>(order, input.Codec, blockRecords, storage.BatchBytes / 2, activity) { Limit = input.Limit };
        _readers = [.. shards.Select((shard, i) => new ShardReader<T>(shard, ShardSplits.Name(shard.Name, i, shards.Length), _options))];
        Shards = Array.ConvertAll(shards, shard => new ShardInfo(shard.Name, shard.Count, shard.Repeatable));

        // With a limit each split keeps that many records, so there are no more splits than processors.
        var (listed, longest) = (shards.Sum(shard => (long)(shard.Count ?? 0)), input.Limit is null ? Kind.RunLength : int.MaxValue);
        SplitLength = Math.Min(input.SplitSize ?? ShardSplits.EvenLength(listed, processors, longest), longest);
        _stream = shards is [{ Count: null, Repeatable: false }] && input.Limit is null ? _readers[0].Pump() : null;
    }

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

    private sealed class Workload(LocalObjectPlan<T> plan) : ObjectWorkload<T>(plan.Kind, plan._options)
    {
        protected override bool IsLastMerge => plan.Output!.IsLast;

        protected override bool NeedsChecksum(ISplit split) => plan._readers[split.Input].NeedsChecksum;

        protected override IEnumerable<ArraySegment<T>> Read(ISplit split, CancellationToken cancellation) =>
            split is IShardSplit part ? plan._readers[split.Input].Read(part, cancellation)
            : plan._blocks.TryRemove(split.Number, out var block) ? [block]
            : throw new InvalidOperationException("A block of a stream is sorted once.");

        protected override MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge) =>
            plan.Output!.Sink!.Deliver(piece, context, merge);
    }
}
