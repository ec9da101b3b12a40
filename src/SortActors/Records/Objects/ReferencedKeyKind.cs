using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Records.Objects;

/// <summary>Binary keys of records that stay where they are. Behind each key stands the record's place.</summary>
internal sealed class ReferencedKeyKind<T>(Ordering<T> order, long? count)
    : KeyKind<T>(
        order, new RunStorage(new MemoryBudget(long.MaxValue), [], (int)Math.Min(ScratchBytes, (count * ScratchPerRecord) ?? ScratchBytes)))
{
    // Room for a run of the full length. A small job takes less, since clearing huge pages would be most of its time.
    private const int ScratchBytes = 32 << 20;
    private const int ScratchPerRecord = 128;

    private readonly Lock _gate = new();
    private T[][] _arrays = new T[4][];
    private int _count;

    public override int RunLength => 256 << 10;

    public override T Unbox(object record)
    {
        var place = MemoryMarshal.Read<Place>((byte[])record);
        return Volatile.Read(ref _arrays)[place.Array][place.Index];
    }

    protected override PayloadSorter CreateSorter(ByteSorter bytes, SortKey<T>[] keys) => new PlaceSorter(this, bytes, keys);

    private int Keep(T[] array)
    {
        lock (_gate)
        {
            if (_count == _arrays.Length)
            {
                Array.Resize(ref _arrays, 2 * _count);
            }

            _arrays[_count] = array;
            return _count++;
        }
    }

    private readonly record struct Place(int Array, int Index);

    private sealed class PlaceSorter(ReferencedKeyKind<T> kind, ByteSorter bytes, SortKey<T>[] keys) : PayloadSorter(bytes, keys)
    {
        private Place _place;

        protected override void Begin(ArraySegment<T> block) => _place = new Place(kind.Keep(block.Array!), 0);

        protected override ReadOnlySpan<byte> Payload(T record, int index)
        {
            _place = _place with { Index = index };
            return MemoryMarshal.AsBytes(new ReadOnlySpan<Place>(in _place));
        }

        protected override int Decode(ReadOnlySpan<byte> payloads, RecordOutput<T> output)
        {
            var arrays = Volatile.Read(ref kind._arrays);
            var places = MemoryMarshal.Cast<byte, Place>(payloads);
            var used = places.Length * Unsafe.SizeOf<Place>();
            while (!places.IsEmpty)
            {
                var room = output.Room(places.Length);
                for (var i = 0; i < room.Length; i++)
                {
                    if (i + Prefetch.Distance < places.Length)
                    {
                        var ahead = places[i + Prefetch.Distance];
                        Prefetch.Slot(in arrays[ahead.Array][ahead.Index]);
                    }

                    room[i] = arrays[places[i].Array][places[i].Index];
                }

                places = places[room.Length..];
                output.Advance(room.Length);
            }

            return used;
        }
    }
}
