using System.Collections.Concurrent;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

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

    /// <summary>Any shard may have a copy on another node.</summary>
    public bool OnCluster { get; init; }
}

/// <summary>What the driver is told of one read of a split.</summary>
/// <param name="Checksum">Of its records, if the read may have to be compared with another.</param>
/// <param name="MayBeSpent">As <see cref="ShardReader{T}.MayBeSpent"/>.</param>
internal readonly record struct ReadNote(ulong? Checksum, bool MayBeSpent)
{
    public static ReadNote Read(byte[] bytes) => new(bytes.Length > 1 ? BitConverter.ToUInt64(bytes, 1) : null, bytes[0] != 0);

    public byte[] ToBytes() => [MayBeSpent ? (byte)1 : (byte)0, .. Checksum is { } checksum ? BitConverter.GetBytes(checksum) : []];
}

/// <summary>One job's access to one shard. It sorts its splits into runs, and fails where the records cannot be the shard's.</summary>
internal sealed class ShardReader<T> : IDisposable
{
    private const int LimitedBlock = 4096;

    private readonly ListReader<T>? _list;
    private readonly ConcurrentDictionary<int, ArraySegment<T>> _blocks = new();
    private readonly Dictionary<int, PumpedSplit<T>> _pumped = [];
    private int _reads;

    /// <param name="shard">The shard.</param>
    /// <param name="name">Names it in messages.</param>
    /// <param name="options">How to read it.</param>
    public ShardReader(InputShard<T> shard, string name, ReadOptions<T> options)
    {
        (Shard, Name, Options) = (shard, name, options.Limit is null ? options : options with { BlockRecords = LimitedBlock });
        _list = shard.Records is IReadOnlyList<T> list ? new(list, name, Options) : null;
    }

    public Guid Id { get; } = Guid.NewGuid();

    public InputShard<T> Shard { get; }

    public string Name { get; }

    public ReadOptions<T> Options { get; }

    /// <summary>It did not give what it gave an earlier job, in a way that a source which can be read only once would show.</summary>
    public bool MayBeSpent { get; set; }

    /// <summary>The blocks of the first whole read. A second one must give the same runs, wherever the first was cut short.</summary>
    public IReadOnlyList<int>? BlockLengths { get; set; }

    /// <summary>Starts to read a shard that is no list from its start.</summary>
    public BlockPump<T> Pump() => Shard.Repeatable || Interlocked.Increment(ref _reads) == 1
        ? new BlockPump<T>(this)
        : throw new SortException($"a processor was lost, and this node's copy of {Name} cannot be read again; run the job again");

    /// <summary>Makes a split of a block that the driver has pumped.</summary>
    public PlannedSplit Hold(ArraySegment<T> block, int number)
    {
        _blocks[number] = block;
        return new PlannedSplit(new StreamBlock(number, 0, block.Count), block.Count, Repeatable: false);
    }

    /// <summary>Does the part of <see cref="Sort"/> that waits for a source.</summary>
    public Task Prepare(ISplit split, SorterPool<T> sorters, CancellationToken cancellation) =>
        IsPumped(split) ? Pumped(split, sorters, cancellation).Sorted : Task.CompletedTask;

    public ReadNote Sort(ISplit split, SorterPool<T> sorters, List<Run> runs, WorkContext context)
    {
        if (IsPumped(split))
        {
            var pumped = Pumped(split, sorters, context.Cancellation);
            var checksum = Blocking.Wait(pumped.Sorted);
            return split is CopyCheck || pumped.TryTake(runs, context) ? new(checksum, MayBeSpent) : Sort(split, sorters, runs, context);
        }

        using var sorter = Start(split is CopyCheck ? null : split.Number, sorters, runs, context);
        var blocks = _list?.Read(split as ListRange, context.Cancellation)
            ?? [_blocks.TryRemove(split.Number, out var held) ? held : throw new InvalidOperationException("A block is sorted once.")];
        foreach (var block in blocks)
        {
            sorter.Add(block);
        }

        return new(sorter.Finish(), MayBeSpent);
    }

    public void ThrowIfChanged() => _list?.ThrowIfChanged();

    public void Dispose()
    {
        foreach (var pumped in _pumped.Values)
        {
            pumped.Dispose();
        }
    }

    private bool IsPumped(ISplit split) => _list is null && split is not StreamBlock;

    // A second read of anything but an array or a list may give other records without that showing in any other way.
    private SplitSorter<T> Start(int? number, SorterPool<T> sorters, List<Run> runs, WorkContext context) =>
        new(number, runs, context, Options, sorters, Options.OnCluster || (Shard.Repeatable && Shard.Records is not (T[] or List<T>)));

    private PumpedSplit<T> Pumped(ISplit split, SorterPool<T> sorters, CancellationToken cancellation)
    {
        // The one read that a copy allows serves both its check and the real split, in case that comes to this node.
        int? number = split is not CopyCheck check ? split.Number : Shard.Repeatable ? null : check.Of;
        lock (_pumped)
        {
            return _pumped.TryGetValue(number ?? split.Number, out var pumped) && (split is CopyCheck || !pumped.IsTaken)
                ? pumped
                : _pumped[number ?? split.Number] = new(this, (runs, context) => Start(number, sorters, runs, context), cancellation);
        }
    }
}
