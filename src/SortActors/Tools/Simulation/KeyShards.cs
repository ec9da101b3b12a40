using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Tools.Simulation;

/// <summary>A local job that only partitions. Each shard is one split, whose keys are made where it is sorted.</summary>
/// <param name="shards">The number of shards.</param>
/// <param name="shardSize">The keys in each.</param>
/// <param name="key">The key of a shard at an index. Any thread may call it.</param>
internal sealed class KeyShards(int shards, int shardSize, Func<int, long, long> key) : ILocalPlan, IWorkload, IWorker, IKeyOrder
{
    private int _planned;

    public IKeyOrder Keys => this;

    public long? TotalSize => shards;

    public IWorkload CreateWorkload() => this;

    public IWorker CreateWorker() => this;

    public PlannedSplit? NextSplit(CancellationToken cancellation) =>
        _planned < shards ? new PlannedSplit(new WholeShard(_planned, _planned++, ""), 1) : null;

    public string Name(ISplit split) => $"shard {split.Number}";

    public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
    {
        var keys = new long[shardSize];
        for (var i = 0; i < keys.Length; i++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            keys[i] = key(split.Number, i);
        }

        Array.Sort(keys);
        runs.Add(new KeyRun(new RunId(split.Number, 0), keys));
        return null;
    }

    public int Compare(object? x, object? y) => ((long)x!).CompareTo((long)y!);

    public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context) => throw NeverMoved();

    public void WriteKey(BinaryWriter writer, object key) => throw NeverMoved();

    public object ReadKey(BinaryReader reader) => throw NeverMoved();

    public void Dispose()
    {
    }

    private static NotSupportedException NeverMoved() => new("Simulated keys stay in their shards.");

    private sealed class KeyRun(RunId id, long[] keys) : IndexedRun(id, keys.Length)
    {
        public override IRunReader OpenReader() => new KeyReader(keys);

        public override void Dispose()
        {
        }
    }

    private sealed class KeyReader(long[] keys) : IndexedReader
    {
        public override object KeyAt(int index) => keys[index];

        protected override int Compare(int index, object key) => keys[index].CompareTo((long)key);
    }
}
