using HistoSort.Pipeline;
using HistoSort.Sorting.Runs;

namespace HistoSort.Tools.Simulation;

/// <summary>A local job that only partitions. Each shard is one split, whose keys are made where it is sorted.</summary>
/// <param name="shards">The number of shards.</param>
/// <param name="shardSize">The keys in each.</param>
/// <param name="key">The key of a shard at an index. Any thread may call it.</param>
internal sealed class KeyShards(int shards, int shardSize, Func<int, long, long> key) : IJobPlan, IWorkload, IWorker, IKeyOrder
{
    private int _planned;

    public IKeyOrder Keys => this;

    public long? TotalSize => shards;

    public IWorkload CreateLocal() => this;

    public IWorker CreateWorker() => this;

    public PlannedSplit? NextSplit(CancellationToken cancellation) =>
        _planned < shards ? new PlannedSplit(new Split(_planned++, 0, 0, shardSize), 1) : null;

    public string Name(Split split) => $"shard {split.Number}";

    public BuiltSplit Build(Split split, WorkContext context)
    {
        var keys = new long[shardSize];
        for (var i = 0; i < keys.Length; i++)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            keys[i] = key(split.Number, i);
        }

        Array.Sort(keys);
        return new BuiltSplit([new KeyRun(new RunId(split.Number, 0), keys)]);
    }

    public int Compare(object? x, object? y) => ((long)x!).CompareTo((long)y!);

    public string Describe(BinaryWriter description) => throw NeverMoved();

    public Run Receive(RunId id, Stream source, WorkContext context) => throw NeverMoved();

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
