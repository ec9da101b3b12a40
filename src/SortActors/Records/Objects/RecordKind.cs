using HistoSort.Records.Objects.Keys;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Records.Objects;

/// <summary>Where encoded records are kept.</summary>
/// <param name="Memory">The budget, past which they spill.</param>
/// <param name="TempDirectories">Where they spill.</param>
/// <param name="BatchBytes">About how many bytes of them make a run. It is the same on every node, so that runs are.</param>
/// <param name="CompressTemp">What spills is compressed.</param>
internal sealed record RunStorage(MemoryBudget Memory, IReadOnlyList<string> TempDirectories, int BatchBytes, bool CompressTemp = false)
{
    public ByteRunStore CreateStore(KeyShape shape) => new(shape, Memory, TempDirectories) { CompressTemp = CompressTemp };
}

/// <summary>How one job, on one node, turns records of a type into runs and back.</summary>
internal abstract class RecordKind<T> : IDisposable
{
    public abstract IKeyOrder Keys { get; }

    /// <summary>The longest run that sorts at full speed.</summary>
    public abstract int RunLength { get; }

    /// <summary>Holds the runs of a kind that keeps bytes.</summary>
    protected virtual ByteRunStore? Store => null;

    /// <summary>The quickest kind that keeps this order and never changes a record.</summary>
    /// <param name="order">The order.</param>
    /// <param name="codec">With one, records are held as bytes.</param>
    /// <param name="storage">Where those bytes go.</param>
    /// <param name="shards">The whole input, if it is in this process.</param>
    public static RecordKind<T> For(
        Ordering<T> order, IRecordCodec<T>? codec, RunStorage storage, IReadOnlyList<InputShard<T>>? shards = null)
    {
        if (!Array.TrueForAll(order.Keys, key => key.IsBinary))
        {
            return codec is null ? new ComparedKind<T>(order) : new EncodedKind<T>(order, codec, storage);
        }

        if (codec is not null)
        {
            return new CodedKeyKind<T>(order, codec, storage);
        }

        var count = shards?.Aggregate((long?)0, (sum, shard) => sum + shard.Count);
        return (order == Ordering<T>.Default ? Numbers.KindFor(shards) : null) ?? new ReferencedKeyKind<T>(order, count);
    }

    /// <summary>A boxed key for all records that tie with this one.</summary>
    public abstract object Probe(T record);

    /// <summary>A boxed key for all records whose first key ties with this value.</summary>
    public abstract object Probe<TKey>(SortKey<T, TKey> first, TKey value);

    /// <summary>Takes what <see cref="IRunReader.RecordAt"/> gave.</summary>
    public abstract T Unbox(object record);

    public abstract RecordSorter<T> CreateSorter();

    public void Dispose() => Store?.Dispose();
}

/// <summary>One processor's scratch memory and heavy work.</summary>
internal abstract class RecordSorter<T> : IDisposable
{
    /// <summary>Where <see cref="Build"/> encodes each record, if it does so once and in input order.</summary>
    public virtual RecordFrames<T>? InputFrames => null;

    protected virtual IDisposable? Scratch => null;

    /// <summary>Sorts a block, which stays as it is, and adds its runs to those of its split.</summary>
    public abstract void Build(ArraySegment<T> block, int split, List<Run> runs, WorkContext context);

    /// <summary>Writes the records of slices, none empty, in order. Ties go to the earlier slice.</summary>
    public abstract void Merge(IReadOnlyList<Slice> slices, RecordOutput<T> output, WorkContext context);

    public virtual Run Receive(RunId id, Stream source, WorkContext context) => throw LocalOnly.Error();

    public void Dispose() => Scratch?.Dispose();
}

/// <summary>A job on a cluster always has a codec, so the kinds without one are never asked to cross the wire.</summary>
internal static class LocalOnly
{
    public static InvalidOperationException Error() => new("Records without a codec never leave their process.");
}
