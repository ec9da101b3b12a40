using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>Records that can only be compared. A run is an array of them, and a boxed key is a whole record.</summary>
internal class ComparedKind<T>(Ordering<T> order) : RecordKind<T>, IKeyOrder
{
    public override IKeyOrder Keys => this;

    public override int RunLength => 16 << 20;

    protected Comparison<T> Comparison { get; } = order.Comparison;

    public override object Probe(T record) => new Boxed(record);

    public override object Probe<TKey>(SortKey<T, TKey> first, TKey value) =>
        new Func<T, int>(record => first.CompareWithKey(record, value));

    public override T Unbox(object record) => ((Boxed)record).Record;

    public override RecordSorter<T> CreateSorter() => new ArraySorter(this);

    public int Compare(object? x, object? y) => Comparison(Unbox(x!), Unbox(y!));

    public virtual void WriteKey(BinaryWriter writer, object key) => throw LocalOnly.Error();

    public virtual object ReadKey(BinaryReader reader) => throw LocalOnly.Error();

    /// <summary>Compares a record with either kind of probe.</summary>
    protected int CompareWithProbe(T record, object probe) =>
        probe is Boxed boxed ? Comparison(record, boxed.Record) : ((Func<T, int>)probe)(record);

    // A record may be null, and a boxed key may not.
    private sealed class Boxed(T record)
    {
        public T Record => record;
    }

    private sealed class ArraySorter(ComparedKind<T> kind) : RecordSorter<T>
    {
        public override void Build(ArraySegment<T> block, int split, List<Run> runs, WorkContext context) =>
            runs.Add(new ArrayRun(new RunId(split, runs.Count), MergeSort<T>.Sorted(block, kind.Comparison, context.Cancellation), kind));

        public override void Merge(IReadOnlyList<Slice> slices, RecordOutput<T> output, WorkContext context) => LoserTree<T>.Merge(
            [.. slices.Select(slice => new RecordCursor<T>(((ArrayRun)slice.Run).Records, slice.From.Index, slice.To.Index))],
            kind.Comparison,
            output);
    }

    private sealed class ArrayRun(RunId id, T[] records, ComparedKind<T> kind) : IndexedRun(id, records.Length)
    {
        public T[] Records { get; private set; } = records;

        public override IRunReader OpenReader() => new Reader(Records, kind);

        public override void Dispose() => Records = [];
    }

    private sealed class Reader(T[] records, ComparedKind<T> kind) : IndexedReader
    {
        public override object KeyAt(int index) => kind.Probe(records[index]);

        protected override int Compare(int index, object key) => kind.CompareWithProbe(records[index], key);
    }
}
