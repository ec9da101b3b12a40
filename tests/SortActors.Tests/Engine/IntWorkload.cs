using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;

namespace HistoSort.Tests.Engine;

/// <summary>The plainest kind of record that the actors can run: a few integers, sorted by LINQ.</summary>
internal sealed class IntWorkload(int[][] splits) : IWorkload, IWorker, IKeyOrder
{
    public int Builds { get; private set; }

    public bool UsedThePool { get; private set; }

    public ConcurrentQueue<int[]> Merged { get; } = new();

    public IKeyOrder Keys => this;

    public static ISplit Split(int number) => new WholeShard(number, number, "");

    public IWorker CreateWorker() => this;

    public byte[]? Sort(ISplit split, List<Run> runs, WorkContext context)
    {
        Builds++;
        UsedThePool |= Thread.CurrentThread.IsThreadPoolThread;
        runs.Add(new IntRun(new RunId(split.Number, 0), [.. splits[split.Number].Order()]));
        return null;
    }

    public MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context)
    {
        int[] merged = [.. slices.SelectMany(slice => ((IntRun)slice.Run).Values[slice.From.Index..slice.To.Index]).Order()];
        Merged.Enqueue(merged);
        return new MergedPiece(merged.Length, 0);
    }

    public int Compare(object? x, object? y) => ((int)x!).CompareTo((int)y!);

    public void WriteKey(BinaryWriter writer, object key) => writer.Write((int)key);

    public object ReadKey(BinaryReader reader) => reader.ReadInt32();

    public void Dispose()
    {
    }

    private sealed class IntRun(RunId id, int[] values) : Run(id), IRunReader
    {
        public int[] Values => values;

        public override Cut End => CutAt(values.Length);

        public override long KeyBytes => 4L * values.Length;

        public override IRunReader OpenReader() => this;

        public override void Send(Cut from, Cut to, Stream destination) => throw new NotSupportedException();

        public object KeyAt(int index) => values[index];

        public object RecordAt(int index) => values[index];

        public Cut CutAt(int index) => new(index, 0, 0);

        public Cut Seek(object key, bool afterEqual, Cut low, Cut high) =>
            CutAt(Math.Clamp(values.Count(value => value < (int)key || (afterEqual && value == (int)key)), low.Index, high.Index));

        public override void Dispose()
        {
        }
    }
}
