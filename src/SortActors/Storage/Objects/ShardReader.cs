using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Storage.Objects;

/// <summary>How one job reads shards. It depends on the job alone, so a shard is cut the same way on any node.</summary>
/// <param name="Order">The job's order.</param>
/// <param name="Codec">Its codec, if it has one.</param>
/// <param name="BlockRecords">The most records in a block of a sequence.</param>
/// <param name="BlockBytes">About the most bytes in a block, as the codec has them.</param>
/// <param name="Activity">Told while the job waits for a source.</param>
internal sealed record ReadOptions<T>(Ordering<T> Order, IRecordCodec<T>? Codec, int BlockRecords, int BlockBytes, JobActivity Activity)
{
    /// <summary>Only the first so many records of the order are wanted, so a split is long and is read in small blocks.</summary>
    public int? Limit { get; init; }
}

/// <summary>One job's access to one shard. It reads splits as blocks, and fails where the records cannot be the shard's.</summary>
internal sealed class ShardReader<T>
{
    private const int LimitedBlock = 4096;

    private readonly ReadOptions<T> _options;
    private readonly IReadOnlyList<T>? _list;
    private readonly int _count;

    // The collections of .NET have no other way to tell that they were changed than to fail an enumerator that is open.
    private readonly IEnumerator<T>? _watch;
    private int _reads;

    /// <param name="shard">The shard.</param>
    /// <param name="name">Names it in messages.</param>
    /// <param name="options">How to read it.</param>
    public ShardReader(InputShard<T> shard, string name, ReadOptions<T> options)
    {
        (Shard, Name, _list, _count) = (shard, name, shard.Records as IReadOnlyList<T>, shard.Count ?? 0);
        _options = options.Limit is null ? options : options with { BlockRecords = LimitedBlock };
        _watch = _list is ICollection<T> and not Array ? _list.GetEnumerator() : null;
    }

    public InputShard<T> Shard { get; }

    public string Name { get; }

    /// <summary>A second read may give other records without that showing in any other way, so its splits need a checksum.</summary>
    public bool NeedsChecksum => Shard.Repeatable && _list is not (T[] or List<T>);

    /// <summary>Each block is checked again when the next is asked for, so a change by the order's own code shows too.</summary>
    public IEnumerable<ArraySegment<T>> Read(IShardSplit split, CancellationToken cancellation)
    {
        var (start, count) = split is ListRange range ? (range.Start, range.Count) : (0, _count);
        ThrowIfChanged();
        foreach (var block in _list is null ? Pumped(cancellation) : Range(start, count, cancellation))
        {
            yield return block;
            ThrowIfChanged();
        }
    }

    /// <summary>Starts to read a shard that is no list from its start.</summary>
    public BlockPump<T> Pump() => Shard.Repeatable || Interlocked.Increment(ref _reads) == 1
        ? new BlockPump<T>(Shard, Name, _options)
        : throw new SortException($"a processor was lost, and this node's copy of {Name} cannot be read again; run the job again");

    public void ThrowIfChanged()
    {
        if (_list is not null && (_list.Count != _count || !IsWatchValid()))
        {
            throw Changed();
        }
    }

    private SortException Changed() => new(
        $"the list of {Name} {(_list!.Count < _count ? "shrank" : "was changed")} while it was being sorted; "
        + "leave it as it is until the job has ended, or sort a copy");

    private bool IsWatchValid()
    {
        try
        {
            lock (_watch ?? (object)this)
            {
                _watch?.MoveNext();
            }

            return true;
        }
        catch (InvalidOperationException)
        {
            return false;
        }
    }

    private IEnumerable<ArraySegment<T>> Range(int start, int count, CancellationToken cancellation)
    {
        if (_options is { Codec: not null, Limit: null })
        {
            return BlockCutter<T>.Cut(Enumerable.Range(start, count).Select(At), _options, cancellation);
        }

        var length = _options.Limit is null ? Math.Max(1, count) : LimitedBlock;
        return Enumerable.Range(0, (int)(((long)count + length - 1) / length))
            .Select(block => Block(start + (block * length), Math.Min(length, count - (block * length))));
    }

    private ArraySegment<T> Block(int start, int count) => _list switch
    {
        T[] array => new ArraySegment<T>(array, start, count),
        List<T> list when CollectionsMarshal.AsSpan(list) is var span && span.Length >= start + count => span.Slice(start, count).ToArray(),
        _ => Enumerable.Range(start, count).Select(At).ToArray(),
    };

    private T At(int index)
    {
        try
        {
            return _list![index];
        }
        catch (ArgumentOutOfRangeException) when (_list!.Count != _count)
        {
            throw Changed();
        }
    }

    private IEnumerable<ArraySegment<T>> Pumped(CancellationToken cancellation)
    {
        using var pump = Pump();
        while (pump.Next(cancellation) is { } block)
        {
            yield return block;
        }
    }
}
