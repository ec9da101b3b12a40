using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>Numbers in their own order. A run is their bits alone, sorted and merged with vectors.</summary>
internal sealed class NumberKind<T, TBits>(Action<Span<TBits>> sort, Action<ReadOnlySpan<ReadOnlyMemory<TBits>>, Span<TBits>> merge)
    : RecordKind<T>, IKeyOrder
    where TBits : unmanaged, IBinaryInteger<TBits>
{
    public override IKeyOrder Keys => this;

    // A level of sorting costs less than one of merging, so runs are as long as a cancellation can wait for.
    public override int RunLength => 64 << 20;

    public override object Probe(T record) => TBits.CreateTruncating(ScalarEncoder<T>.Ordinal(record) >> (64 - (8 * Unsafe.SizeOf<T>())));

    public override object Probe<TKey>(SortKey<T, TKey> first, TKey value) => Probe((T)(object)value!);

    public override T Unbox(object record)
    {
        T number = default!;
        Numbers.Decode<T, TBits>([(TBits)record], new Span<T>(ref number));
        return number;
    }

    public override RecordSorter<T> CreateSorter() => new NumberSorter(sort, merge);

    public int Compare(object? x, object? y) => ((TBits)x!).CompareTo((TBits)y!);

    public void WriteKey(BinaryWriter writer, object key) => throw LocalOnly.Error();

    public object ReadKey(BinaryReader reader) => throw LocalOnly.Error();

    private sealed class NumberSorter(Action<Span<TBits>> sort, Action<ReadOnlySpan<ReadOnlyMemory<TBits>>, Span<TBits>> merge)
        : RecordSorter<T>
    {
        // A step of the merge is decoded while it is still in the cache.
        private const int StepLength = 32 << 10;
        private const int LeastStride = 1024;

        public override void Build(ArraySegment<T> block, int split, List<Run> runs, WorkContext context)
        {
            var run = new NumberRun(new RunId(split, runs.Count), block.Count);
            runs.Add(run);
            Numbers.Encode<T, TBits>(block, run.Numbers.Span);
            sort(run.Numbers.Span);
        }

        public override void Merge(IReadOnlyList<Slice> slices, RecordOutput<T> output, WorkContext context)
        {
            var sources = slices.Select(slice => (ReadOnlyMemory<TBits>)((NumberRun)slice.Run).Numbers.Slice(slice.From.Index, slice.Count))
                .ToArray();
            var heads = new ReadOnlyMemory<TBits>[sources.Length];
            var stride = Math.Max(LeastStride, StepLength / sources.Length);
            using var scratch = new NativeBuffer(sources.Sum(source => Math.Min(stride, source.Length)) * Unsafe.SizeOf<TBits>());
            while (TakeHeads(sources, heads, stride) is > 0 and var count)
            {
                var step = scratch.As<TBits>()[..count];
                merge(heads, step);
                while (!step.IsEmpty)
                {
                    var room = output.Room(step.Length);
                    Numbers.Decode<T, TBits>(step[..room.Length], room);
                    step = step[room.Length..];
                    output.Advance(room.Length);
                }
            }
        }

        /// <summary>Takes from each source, within a stride, the numbers that no later one is less than. Returns how many.</summary>
        private static int TakeHeads(ReadOnlyMemory<TBits>[] sources, ReadOnlyMemory<TBits>[] heads, int stride)
        {
            var bound = sources.Aggregate(
                TBits.AllBitsSet, (least, source) => source.Length > stride ? TBits.Min(least, source.Span[stride - 1]) : least);
            var count = 0;
            for (var i = 0; i < sources.Length; i++)
            {
                var taken = ~sources[i].Span[..Math.Min(stride, sources[i].Length)].BinarySearch(new JustAbove(bound));
                heads[i] = sources[i][..taken];
                sources[i] = sources[i][taken..];
                count += taken;
            }

            return count;
        }
    }

    private readonly struct JustAbove(TBits bound) : IComparable<TBits>
    {
        public int CompareTo(TBits other) => other <= bound ? 1 : -1;
    }

    private sealed class NumberRun(RunId id, int count) : IndexedRun(id, count)
    {
        private readonly NativeNumbers _numbers = new(new NativeBuffer(count * Unsafe.SizeOf<TBits>()));

        // The ends of discarded slices, by their starts, that lie past one which is still kept.
        private readonly Dictionary<int, int> _discarded = [];
        private int _firstKept;

        public Memory<TBits> Numbers => _numbers.Memory;

        public override IRunReader OpenReader() => new Reader(Numbers);

        // The result then fills these pages, so a sort needs fresh memory for one copy of its input and not for two.
        public override void Discard(Cut from, Cut to)
        {
            lock (_discarded)
            {
                _discarded[from.Index] = to.Index;
                while (_discarded.Remove(_firstKept, out var end))
                {
                    _firstKept = end;
                }

                _numbers.Buffer.DiscardStart(_firstKept * Unsafe.SizeOf<TBits>());
            }
        }

        public override void Dispose() => ((IDisposable)_numbers).Dispose();
    }

    private sealed class Reader(ReadOnlyMemory<TBits> numbers) : IndexedReader
    {
        public override object KeyAt(int index) => numbers.Span[index];

        protected override int Compare(int index, object key) => numbers.Span[index].CompareTo((TBits)key);
    }

    private sealed unsafe class NativeNumbers(NativeBuffer buffer) : MemoryManager<TBits>
    {
        public NativeBuffer Buffer => buffer;

        public override Span<TBits> GetSpan() => buffer.As<TBits>();

        public override MemoryHandle Pin(int elementIndex = 0) => new((TBits*)buffer.Pointer + elementIndex);

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing) => buffer.Dispose();
    }
}
