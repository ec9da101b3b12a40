namespace HistoSort.Testing;

/// <summary>
/// Gathers the parts that the sinks of all nodes are given, and holds each chunk to the contract of a <see cref="PartSink{T}"/>.
/// </summary>
internal sealed class PartCollector<T>(int count)
{
    private readonly (List<T>? Records, bool IsWhole)[] _parts = new (List<T>?, bool)[count];

    public IReadOnlyList<IReadOnlyList<T>> Parts =>
        [.. _parts.Select((part, index) =>
            part.IsWhole ? part.Records! : throw new InvalidOperationException($"Part {index} never ended."))];

    /// <param name="isDead">Whether the sink's node was killed, and so can store nothing more.</param>
    public PartSink<T> Sink(Func<bool> isDead) => (chunk, _) =>
    {
        lock (_parts)
        {
            if (!isDead())
            {
                Take(chunk);
            }
        }

        return default;
    };

    private void Take(PartChunk<T> chunk)
    {
        var (records, isWhole) = chunk.StartsOver ? default : _parts[chunk.Part];
        records ??= [];
        if (isWhole || chunk.Offset != records.Count)
        {
            throw new InvalidOperationException(
                $"Part {chunk.Part} got a chunk at {chunk.Offset} after {(isWhole ? "its last" : $"{records.Count} records")}.");
        }

        records.AddRange(chunk.Records);
        _parts[chunk.Part] = (records, chunk.IsLast);
    }
}
