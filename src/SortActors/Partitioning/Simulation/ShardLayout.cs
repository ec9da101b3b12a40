using HistoSort.Platform;

namespace HistoSort.Partitioning.Simulation;

/// <summary>
/// The keys of a <see cref="KeyLayout"/>, computed on demand by any number of threads. Every shard is cut into the same
/// blocks, and a block's keys are all below the next block's. Inside a block the shards either mix, or take turns.
/// </summary>
internal sealed class ShardLayout
{
    /// <summary>Keys lie in [0, KeyRange), so they have at most 18 digits.</summary>
    public const long KeyRange = 1_000_000_000_000_000_000;

    private readonly KeyLayout _layout;
    private readonly long _seed;
    private readonly long _blocks;

    public ShardLayout(KeyLayout layout, int processors, long keysPerProcessor, long seed)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(processors);
        ArgumentOutOfRangeException.ThrowIfNegative(keysPerProcessor);
        _layout = layout;
        _seed = seed;
        Total = checked(processors * keysPerProcessor);
        (Shards, ShardSize) = layout == KeyLayout.OneProcessor ? (1, Total) : (processors, keysPerProcessor);
        _blocks = Math.Min(ShardSize, layout switch
        {
            KeyLayout.LowerBound => (long)Math.Round(Math.Sqrt(processors)),
            KeyLayout.BucketSorted => processors,
            _ => 1,
        });
    }

    public long Total { get; }

    /// <summary>The processors that hold keys; they are the first ones.</summary>
    public int Shards { get; }

    public long ShardSize { get; }

    /// <summary>Whether the shards' keys mix at random inside a block, so that no formula gives their ranks.</summary>
    public bool Mixes => Shards > 1 && _layout is KeyLayout.Uniform or KeyLayout.BucketSorted;

    /// <summary>The key at a position of all shards laid end to end.</summary>
    public long KeyAt(long position) => Key((int)(position / ShardSize), position % ShardSize);

    /// <summary>A key of a shard, before the shard is sorted.</summary>
    public long Key(int shard, long index)
    {
        var block = BlockAt(index);
        if (_layout == KeyLayout.HeavyDuplicates)
        {
            return block.Number;
        }

        var (first, count) = Mixes ? (block.Start * Shards, block.Length * Shards) : (Rank(shard, block.Start), block.Length);
        var low = Scale(first, KeyRange, Total);
        return low + new SplitMix(~_seed, shard, index).NextBelow(Scale(first + count, KeyRange, Total) - low);
    }

    /// <summary>The rank of a sorted shard's key, with ties in shard order, unless the layout <see cref="Mixes"/>.</summary>
    public long Rank(int shard, long index)
    {
        var block = BlockAt(index);
        var turn = _layout switch
        {
            KeyLayout.LowerBound => Shuffle(shard, block.Number),
            KeyLayout.Staggered => shard < Shards / 2 ? (2 * shard) + 1 : 2 * (shard - (Shards / 2)),
            _ => shard,
        };
        return (block.Start * Shards) + (turn * block.Length) + (index - block.Start);
    }

    public (long Number, long Start, long Length) BlockAt(long index)
    {
        if (_layout == KeyLayout.HeavyDuplicates)
        {
            var value = 0;
            while (ShardSize >> (value + 1) >= ShardSize - index)
            {
                value++;
            }

            return (value, ShardSize - (ShardSize >> value), (ShardSize >> value) - (ShardSize >> (value + 1)));
        }

        var number = (long)((Math.BigMul(index + 1, _blocks) - 1) / ShardSize);
        var start = Scale(number, ShardSize, _blocks);
        return (number, start, Scale(number + 1, ShardSize, _blocks) - start);
    }

    private static long Scale(long value, long times, long over) => (long)(Math.BigMul(value, times) / over);

    /// <summary>
    /// A random permutation of the shards for each block that needs no table: a Feistel network, repeated until it lands in range.
    /// </summary>
    private long Shuffle(long shard, long block)
    {
        var half = (int.Log2(Shards - 1) / 2) + 1;
        var mask = (1L << half) - 1;
        do
        {
            for (var round = 0; round < 4; round++)
            {
                var low = shard & mask;
                shard = (low << half) | ((shard >> half) ^ ((long)new SplitMix(_seed, (block * 4) + round, low).Next() & mask));
            }
        }
        while (shard >= Shards);
        return shard;
    }
}
