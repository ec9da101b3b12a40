using Akka.Actor;

namespace HistoSort;

/// <summary>The records of a job and how to order them. Make one with <see cref="SortInput"/>, and adjust it by <c>with</c>.</summary>
/// <remarks>A job never changes its input, and reads lists where they lie: they must stay as they are until it has ended.</remarks>
/// <typeparam name="T">The records.</typeparam>
public sealed record SortInput<T> : INoSerializationVerificationNeeded
{
    internal SortInput()
    {
    }

    /// <summary>
    /// The order, best given as an <see cref="Ordering{T}"/>; by default <see cref="Ordering{T}.Default"/>. Ties keep their input order.
    /// </summary>
    public IComparer<T>? Order { get; init; }

    /// <summary>With a codec the job holds records as bytes, spills them when memory is short, and gives back decoded copies.</summary>
    public IRecordCodec<T>? Codec { get; init; }

    /// <summary>The job's processors, or on a cluster the most on each node; by default <see cref="SorterSettings.Parallelism"/>.</summary>
    public int? Parallelism { get; init; }

    /// <summary>The most records in a split, the unit of work and of recovery; by default it follows the input.</summary>
    public int? SplitSize { get; init; }

    /// <summary>
    /// With <see cref="SortInput.FromCluster"/>, the names of shards that must be among those read. The job waits until the nodes offer
    /// them all, and fails after <see cref="ExpectedShardsTimeout"/>.
    /// </summary>
    public IReadOnlyCollection<string>? ExpectedShards { get; init; }

    /// <summary>
    /// How long a job waits for its <see cref="ExpectedShards"/>: 30 seconds by default, or <see cref="Timeout.InfiniteTimeSpan"/>.
    /// </summary>
    public TimeSpan ExpectedShardsTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Each split keeps only its first so many records in the order.</summary>
    internal int? Limit { get; init; }

    /// <summary>The shards were given as a collection, so enumerating them once more does no harm.</summary>
    internal bool AreShardsListed { get; init; } = true;

    /// <summary>Enumerated anew for each job.</summary>
    internal IEnumerable<InputShard<T>> Shards { get; init; } = [];

    /// <summary>The name that the nodes of a cluster registered their shards under.</summary>
    internal string? Registered { get; init; }
}

/// <summary>Describes the input of a job.</summary>
public static class SortInput
{
    /// <summary>An array, a list or any other sequence.</summary>
    public static SortInput<T> From<T>(IEnumerable<T> records, IComparer<T>? order = null) =>
        new() { Shards = [new InputShard<T>(records)], Order = order };

    /// <summary>A stream, which is sorted while it is read. It is read once, so its job does not survive the loss of a processor.</summary>
    public static SortInput<T> FromStream<T>(IAsyncEnumerable<T> records, IComparer<T>? order = null) =>
        new() { Shards = [new InputShard<T>(records)], Order = order };

    /// <summary>Shards of any sizes, which are read side by side. Ties go to the earlier shard.</summary>
    public static SortInput<T> FromShards<T>(IEnumerable<IEnumerable<T>> shards, IComparer<T>? order = null)
    {
        ArgumentNullException.ThrowIfNull(shards);
        return new()
        {
            Shards = shards.Select(records => new InputShard<T>(records)),
            Order = order,
            AreShardsListed = shards is IReadOnlyCollection<IEnumerable<T>>,
        };
    }

    /// <summary>Shards with names. Ties go to the shard whose name is first in ordinal order.</summary>
    public static SortInput<T> FromNamedShards<T>(IEnumerable<InputShard<T>> shards, IComparer<T>? order = null)
    {
        ArgumentNullException.ThrowIfNull(shards);
        return new()
        {
            Shards = shards.OrderBy(shard => shard.Name, StringComparer.Ordinal),
            Order = order,
            AreShardsListed = shards is IReadOnlyCollection<InputShard<T>>,
        };
    }

    /// <summary>
    /// What the nodes of the cluster hold under a name given to <see cref="Sorter.Register"/>. The order and the codec
    /// are the registered ones, so this node must have registered the name too, if only with no shards.
    /// </summary>
    public static SortInput<T> FromCluster<T>(string name)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        return new() { Registered = name };
    }
}
