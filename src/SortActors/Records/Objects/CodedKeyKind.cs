using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Merging;

namespace HistoSort.Records.Objects;

/// <summary>Binary keys of encoded records, which can spill and cross the wire. Behind each key stands the record's frame.</summary>
internal sealed class CodedKeyKind<T>(Ordering<T> order, IRecordCodec<T> codec, RunStorage storage) : KeyKind<T>(order, storage)
{
    public override int RunLength => 256 << 10;

    public override T Unbox(object record) => codec.Read(((byte[])record).AsSpan(RecordFrames<T>.Header));

    protected override PayloadSorter CreateSorter(ByteSorter bytes, SortKey<T>[] keys) => new FrameSorter(codec, bytes, keys);

    private sealed class FrameSorter(IRecordCodec<T> codec, ByteSorter bytes, SortKey<T>[] keys) : PayloadSorter(bytes, keys)
    {
        private readonly RecordFrames<T> _frames = new(codec);

        public override RecordFrames<T> InputFrames => _frames;

        protected override ReadOnlySpan<byte> Payload(T record, int index) => _frames.Encode(record);

        protected override int Decode(ReadOnlySpan<byte> payloads, RecordOutput<T> output)
        {
            var rest = payloads;
            while (rest.Length >= RecordFrames<T>.Header && RecordFrames<T>.SizeOf(rest) is var size && size <= rest.Length)
            {
                output.Add(codec.Read(rest[RecordFrames<T>.Header..size]));
                rest = rest[size..];
            }

            return payloads.Length - rest.Length;
        }
    }
}
