using HistoSort.Platform;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;
using HistoSort.Sorting.Operators;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>
/// Records whose keys all have a binary form. Each key is taken once, and sorted and merged as the records of a file
/// are. What stands for the record behind its key is up to a subclass.
/// </summary>
internal abstract class KeyKind<T>(Ordering<T> order, RunStorage storage) : RecordKind<T>, IKeyOrder
{
    private static readonly KeyShape s_shape = new(IncludesRecord: false);

    private readonly ByteKeyOrder _bytes = new(s_shape);

    public override IKeyOrder Keys => this;

    protected override ByteRunStore Store { get; } = storage.CreateStore(s_shape);

    public override object Probe(T record) => Probe(batch => SortKey<T>.Encode(order.Keys, record, batch, 0));

    public override object Probe<TKey>(SortKey<T, TKey> first, TKey value) => Probe(batch => first.EncodeKey(value, batch, 0));

    public override RecordSorter<T> CreateSorter() => CreateSorter(new ByteSorter(Store, storage.BatchBytes), order.Keys);

    public int Compare(object? x, object? y) => _bytes.Compare(x, y);

    public void WriteKey(BinaryWriter writer, object key) => _bytes.WriteKey(writer, key);

    public object ReadKey(BinaryReader reader) => _bytes.ReadKey(reader);

    public void WriteRecord(BinaryWriter writer, object record) => _bytes.WriteRecord(writer, record);

    public object ReadRecord(BinaryReader reader) => _bytes.ReadRecord(reader);

    // A probe may hold the first key alone, so its group is all that starts with it.
    public (object First, object Last) Group(object key) =>
        (key, new ByteKey(((ByteKey)key).Bytes, ((ByteKey)key).EncodedLength, coversExtensions: true));

    protected abstract PayloadSorter CreateSorter(ByteSorter bytes, SortKey<T>[] keys);

    private static ByteKey Probe(Func<RecordBatch, int> encode)
    {
        using var batch = new RecordBatch(1, 0);
        var length = encode(batch);
        return new ByteKey(batch.KeySpace(length, length)[..length].ToArray(), length);
    }

    protected abstract class PayloadSorter(ByteSorter bytes, SortKey<T>[] keys) : RecordSorter<T>
    {
        private const int RecordsBetweenChecks = 256;

        protected override IDisposable Scratch => bytes;

        public override void Build(ArraySegment<T> block, int split, List<Run> runs, WorkContext context)
        {
            Begin(block);
            var batch = bytes.Batch;
            for (var next = 0; next < block.Count;)
            {
                batch.Reset(batch.Lend());
                while (next < block.Count && !batch.IsFull)
                {
                    context.Cancellation.ThrowIfCancellationRequested();
                    next += Fill(batch, block.Slice(next, Math.Min(RecordsBetweenChecks, block.Count - next)), block.Offset + next);
                }

                runs.Add(bytes.Build(new RunId(split, runs.Count), context));
            }
        }

        public override Run Receive(RunId id, Stream source, WorkContext context) => bytes.Receive(id, source, context);

        public override void Merge(IReadOnlyList<Slice> slices, RecordOutput<T> output, WorkContext context)
        {
            // The output counts progress in records.
            var silent = new WorkContext(null, context.Cancellation);
            using var decoder = new Decoder(this, output);
            bytes.Merge(slices, MergeOperator.All, keepEnds: false, decoder, silent);
            context.SpilledBytes += silent.SpilledBytes;
        }

        protected virtual void Begin(ArraySegment<T> block)
        {
        }

        /// <summary>What stands for a record, which lies at this index of the block's array. Valid until the next call.</summary>
        protected abstract ReadOnlySpan<byte> Payload(T record, int index);

        /// <summary>Writes the records of all whole payloads, and returns the bytes used.</summary>
        protected abstract int Decode(ReadOnlySpan<byte> payloads, RecordOutput<T> output);

        private int Fill(RecordBatch batch, ReadOnlySpan<T> records, int index)
        {
            var added = 0;
            for (; added < records.Length && !batch.IsFull; added++)
            {
                var record = records[added];
                batch.Add(SortKey<T>.Encode(keys, record, batch, 0), Payload(record, index + added));
            }

            return added;
        }

        /// <summary>Takes the merge's chunks, which may end inside a payload.</summary>
        private sealed class Decoder(PayloadSorter sorter, RecordOutput<T> output) : SequentialStream
        {
            private readonly MemoryStream _carried = new();

            public override void Write(ReadOnlySpan<byte> buffer)
            {
                if (_carried.Length > 0)
                {
                    _carried.Write(buffer);
                    buffer = _carried.GetBuffer().AsSpan(0, (int)_carried.Length);
                }

                var used = sorter.Decode(buffer, output);
                output.DecodedBytes += used;
                if (used > 0 || _carried.Length == 0)
                {
                    _carried.SetLength(0);
                    _carried.Write(buffer[used..]);
                }
            }
        }
    }
}
