using System.Runtime.InteropServices;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>
/// Records that can only be compared, and have a codec. A run holds their frames, in memory or on disk, and decodes them to compare.
/// </summary>
internal sealed class EncodedKind<T>(Ordering<T> order, IRecordCodec<T> codec, RunStorage storage) : ComparedKind<T>(order)
{
    private const int Header = RecordFrames<T>.Header;

    public override int RunLength => 256 << 10;

    protected override ByteRunStore Store { get; } = storage.CreateStore(default);

    private IRecordCodec<T> Codec => codec;

    public override RecordSorter<T> CreateSorter() => new FrameSorter(this);

    public override void WriteKey(BinaryWriter writer, object key) => new RecordFrames<T>(codec).Write(writer, Unbox(key));

    public override object ReadKey(BinaryReader reader) => Probe(new RecordFrames<T>(codec).Read(reader));

    private static unsafe ReadOnlySpan<byte> Bytes(SegmentWindow window, long offset, int length) => new(window.At(offset, length), length);

    /// <summary>Decodes the frame at an offset, and moves past it.</summary>
    private T Decode(SegmentWindow window, ref int offset)
    {
        var size = RecordFrames<T>.SizeOf(Bytes(window, offset, Header));
        var record = codec.Read(Bytes(window, offset, size)[Header..]);
        offset += size;
        return record;
    }

    private sealed class FrameSorter(EncodedKind<T> kind) : RecordSorter<T>
    {
        private readonly RecordFrames<T> _frames = new(kind.Codec);

        public override void Build(ArraySegment<T> block, int split, List<Run> runs, WorkContext context)
        {
            var offsets = new List<int>(block.Count + 1) { 0 };
            _frames.Clear();
            foreach (var record in MergeSort<T>.Sorted(block, kind.Comparison, context.Cancellation))
            {
                context.Cancellation.ThrowIfCancellationRequested();
                _frames.Append(record);
                offsets.Add(_frames.Written.Length);
            }

            var index = MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(offsets));
            var segment = kind.Store.Allocate((long)offsets[^1] + index.Length, transient: false, context);
            runs.Add(new FrameRun(new RunId(split, runs.Count), segment, block.Count, offsets[^1], kind));
            segment.Write(0, _frames.Written);
            segment.Write(offsets[^1], index);
        }

        public override Run Receive(RunId id, Stream source, WorkContext context)
        {
            var reader = new BinaryReader(source);
            var (count, size) = (reader.ReadInt32(), reader.ReadInt32());
            var segment = kind.Store.Allocate(size, transient: true, context);
            try
            {
                using var chunk = new NativeBuffer(Math.Min(size, ChunkWriter.Size));
                for (var offset = 0; offset < size; offset += chunk.Length)
                {
                    var bytes = chunk.Span[..Math.Min(chunk.Length, size - offset)];
                    source.ReadExactly(bytes);
                    segment.Write(offset, bytes);
                }

                return new FrameRun(id, segment, count, size, kind);
            }
            catch
            {
                segment.Dispose();
                throw;
            }
        }

        public override void Merge(IReadOnlyList<Slice> slices, RecordOutput<T> output, WorkContext context)
        {
            var cursors = slices.Select(slice => new FrameCursor(slice, kind)).ToArray();
            try
            {
                LoserTree<T>.Merge(cursors, kind.Comparison, output);
                output.DecodedBytes += cursors.Sum(cursor => (long)cursor.DecodedBytes);
            }
            finally
            {
                Array.ForEach(cursors, cursor => cursor.Dispose());
            }
        }
    }

    /// <summary>A segment of frames, followed by the offset of each unless the run was received.</summary>
    private sealed class FrameRun(RunId id, Segment segment, int count, int size, EncodedKind<T> kind) : Run(id)
    {
        public Segment Segment => segment;

        public override Cut End => new(count, size, size);

        public override long KeyBytes => size;

        public override IRunReader OpenReader() => new Reader(this, kind);

        public override void Send(Cut from, Cut to, Stream destination) => SliceTransfer.Send(segment, End, from, to, destination);

        public override void Dispose() => segment.Dispose();
    }

    private sealed class Reader(FrameRun run, EncodedKind<T> kind) : IndexedReader
    {
        private readonly SegmentWindow _frames = new(run.Segment);
        private readonly SegmentWindow _index = new(run.Segment);

        public override object KeyAt(int index) => kind.Probe(Record(index));

        public override Cut CutAt(int index)
        {
            var offset = MemoryMarshal.Read<int>(Bytes(_index, run.End.Offset + ((long)index * sizeof(int)), sizeof(int)));
            return new Cut(index, offset, offset);
        }

        public override void Dispose()
        {
            _frames.Dispose();
            _index.Dispose();
            base.Dispose();
        }

        protected override int Compare(int index, object key) => kind.CompareWithProbe(Record(index), key);

        private T Record(int index)
        {
            var offset = CutAt(index).Offset;
            return kind.Decode(_frames, ref offset);
        }
    }

    /// <summary>Holds one record at a time, so a merge needs little memory for each of its runs.</summary>
    private sealed class FrameCursor(Slice slice, EncodedKind<T> kind) : RecordCursor<T>(new T[1], 0, 0), IDisposable
    {
        private readonly SegmentWindow _frames = new(((FrameRun)slice.Run).Segment);
        private int _offset = slice.From.Offset;

        public int DecodedBytes => _offset - slice.From.Offset;

        public void Dispose() => _frames.Dispose();

        protected override int Refill(T[] buffer)
        {
            if (_offset == slice.To.Offset)
            {
                return 0;
            }

            buffer[0] = kind.Decode(_frames, ref _offset);
            return 1;
        }
    }
}
