namespace HistoSort;

/// <summary>
/// A named share of a job's input. Nodes that offer a shard of the same name hold copies of the same records in the
/// same order: one of them reads it, and another takes over if that one is lost.
/// </summary>
/// <typeparam name="T">The records.</typeparam>
public sealed class InputShard<T>
{
    /// <summary>A shard that is an array, a list or any other sequence.</summary>
    public InputShard(string name, IEnumerable<T> records)
        : this(records)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        Name = name;
    }

    /// <summary>A shard that is a stream.</summary>
    public InputShard(string name, IAsyncEnumerable<T> records)
        : this(records)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        Name = name;
    }

    internal InputShard(IEnumerable<T> records)
    {
        ArgumentNullException.ThrowIfNull(records);
        Records = records;
        Repeatable = records is IReadOnlyCollection<T>;
    }

    internal InputShard(IAsyncEnumerable<T> records)
    {
        ArgumentNullException.ThrowIfNull(records);
        Stream = records;
    }

    /// <summary>The name, which messages use and which decides ties between shards.</summary>
    public string Name { get; private init; } = "";

    /// <summary>
    /// Whether reading it again gives the same records in the same order, so that a job can recover it. By default only a collection does.
    /// </summary>
    public bool Repeatable { get; init; }

    internal IEnumerable<T>? Records { get; }

    internal IAsyncEnumerable<T>? Stream { get; }

    /// <summary>The length of a shard that can be read from any place, so by several processors.</summary>
    internal int? Count => (Records as IReadOnlyList<T>)?.Count;

    /// <summary>A set or a queue as an array, so that several processors can share it.</summary>
    internal InputShard<T> Listed() =>
        Records is IReadOnlyCollection<T> and not IReadOnlyList<T> ? new(Records.ToArray()) { Name = Name, Repeatable = Repeatable } : this;
}
