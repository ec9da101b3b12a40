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

/// <summary>One node's copy of a shard, read for its checksum. <c>Of</c> is the number of the shard's first split.</summary>
internal sealed record CopyCheck(int Number, int Input, string Shard, int Of) : IShardSplit;

/// <summary>What a plan knows of a shard.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Count">Its records, if it can be read from any place.</param>
/// <param name="Repeatable">Whether it can be read again.</param>
internal sealed record ShardInfo(string Name, int? Count, bool Repeatable)
{
    /// <summary>The nodes that hold it; null in a local job.</summary>
    public IReadOnlyList<int>? Nodes { get; init; }
}

/// <summary>Cuts shards into splits. A split is a range of a list, or the whole of any other shard.</summary>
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
        foreach (var (input, shard) in shards.Index())
        {
            var first = number;
            if (shard.Count is null)
            {
                yield return new PlannedSplit(new WholeShard(number++, input, shard.Name), 0, shard.Nodes, shard.Repeatable);
            }

            for (long offset = 0; offset < shard.Count; offset += length)
            {
                var size = (int)Math.Min(length, shard.Count.Value - offset);
                yield return new PlannedSplit(
                    new ListRange(number++, input, shard.Name, (int)offset, size), size, shard.Nodes, shard.Repeatable);
            }

            foreach (var node in shard.Nodes is { Count: > 1 } copies ? copies : [])
            {
                yield return new PlannedSplit(new CopyCheck(number++, input, shard.Name, first), 0, [node]) { IsOptional = true };
            }
        }
    }

    /// <summary>A sequence as an array, which tells its size and can be read again after a fault.</summary>
    public static T[] ToArray<T>(IEnumerable<T> records, JobActivity activity, CancellationToken cancellation)
    {
        using var inSource = activity.EnterCaller();
        return records is ICollection<T> ? [.. records] : [.. records.Select(record =>
        {
            activity.Step();
            cancellation.ThrowIfCancellationRequested();
            return record;
        })];
    }

    /// <summary>Names one of a job's shards in a message.</summary>
    public static string Name(string name, int index, int shards) =>
        name.Length > 0 ? $"shard '{name}'" : shards == 1 ? "the input" : $"shard {index}";

    private static long Divide(long total, long size) => (total + size - 1) / size;
}
