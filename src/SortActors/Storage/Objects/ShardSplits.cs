using System.Runtime.InteropServices;
using HistoSort.Platform;
using HistoSort.Storage.Input;

namespace HistoSort.Storage.Objects;

/// <summary>A split of a shard. A node finds its own copy by the shard's name.</summary>
internal interface IShardSplit : ISplit
{
    string Shard { get; }
}

/// <summary>Records that follow each other in a list.</summary>
internal sealed record ListRange(int Number, int Input, string Shard, int Start, int Count) : IShardSplit;

/// <summary>All of a shard that can be read only from its start.</summary>
internal sealed record WholeShard(int Number, int Input, string Shard) : IShardSplit;

/// <summary>What a plan knows of a shard.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Count">Its records, if it can be read from any place.</param>
/// <param name="Repeatable">Whether it can be read again.</param>
/// <param name="Nodes">The nodes that hold it; null in a local job.</param>
/// <param name="Sketch">Its <see cref="ShardSketch"/>, if it is a list that other nodes may hold too.</param>
internal sealed record ShardInfo(string Name, int? Count, bool Repeatable, IReadOnlyList<int>? Nodes = null, ulong Sketch = 0)
{
    public static byte[] WriteInventory(ShardInfo[] shards) => BinaryIo.ToBytes(writer => writer.WriteList(shards, shard =>
    {
        writer.Write(shard.Name);
        writer.Write(shard.Count ?? -1);
        writer.Write(shard.Repeatable);
        writer.Write(shard.Sketch);
    }));

    public static ShardInfo[] ReadInventory(byte[] inventory, int node)
    {
        var reader = BinaryIo.Reader(inventory);
        return reader.ReadList(() => new ShardInfo(
            reader.ReadString(),
            reader.ReadInt32() is >= 0 and var count ? count : null,
            reader.ReadBoolean(),
            [node],
            reader.ReadUInt64()));
    }
}

/// <summary>Cuts shards into splits, and reads a split as blocks. A split is a range of a list, or the whole of any other shard.</summary>
internal static class ShardSplits
{
    // A shorter split would cost more in messages than a second processor saves.
    private const int ShortestSplit = 8 << 10;

    /// <summary>A length that gives every processor the same number of splits, none longer than a run should be.</summary>
    public static int EvenLength(long total, int processors, int runLength)
    {
        var splits = processors * Math.Max(1, Divide(total, (long)processors * runLength));
        return (int)Math.Max(ShortestSplit, Divide(total, splits));
    }

    public static IEnumerable<PlannedSplit> Plan(IReadOnlyList<ShardInfo> shards, int length)
    {
        var number = 0;
        for (var source = 0; source < shards.Count; source++)
        {
            var shard = shards[source];
            if (shard.Count is null)
            {
                yield return new PlannedSplit(new WholeShard(number++, source, shard.Name), 0, shard.Nodes, shard.Repeatable);
            }

            for (long offset = 0; offset < shard.Count; offset += length)
            {
                var size = Math.Min(length, shard.Count.Value - offset);
                yield return new PlannedSplit(
                    new ListRange(number++, source, shard.Name, (int)offset, (int)size), size, shard.Nodes, shard.Repeatable);
            }
        }
    }

    public static IEnumerable<ArraySegment<T>> Read<T>(
        InputShard<T> shard, IShardSplit split, BlockLimits<T> limits, CancellationToken cancellation)
    {
        if (split is not ListRange range)
        {
            return Pumped(shard, limits, cancellation);
        }

        var (list, offset, length) = ((IReadOnlyList<T>)shard.Records!, range.Start, range.Count);
        if (list.Count < offset + length)
        {
            throw new SortException("a list of the input shrank while it was being sorted; leave it as it is until the job has ended");
        }

        if (limits.Codec is not null)
        {
            return BlockCutter<T>.Cut(Enumerable.Range(offset, length).Select(index => list[index]), limits, cancellation);
        }

        return [list switch
        {
            T[] array => new ArraySegment<T>(array, offset, length),
            List<T> growable => CollectionsMarshal.AsSpan(growable).Slice(offset, length).ToArray(),
            _ => Enumerable.Range(offset, length).Select(index => list[index]).ToArray(),
        }];
    }

    /// <summary>A sequence as an array, which tells its size and can be read again after a fault.</summary>
    public static T[] ToArray<T>(IEnumerable<T> records, CancellationToken cancellation) => !cancellation.CanBeCanceled
        ? [.. records]
        : [.. records.Select(record => cancellation.IsCancellationRequested ? throw new OperationCanceledException(cancellation) : record)];

    private static long Divide(long total, long size) => (total + size - 1) / size;

    private static IEnumerable<ArraySegment<T>> Pumped<T>(InputShard<T> shard, BlockLimits<T> limits, CancellationToken cancellation)
    {
        using var pump = new BlockPump<T>(shard, limits);
        while (pump.Next(cancellation) is { } block)
        {
            yield return block;
        }
    }
}
