using System.Runtime.InteropServices;

namespace HistoSort.Storage.Objects;

/// <summary>Reads ranges of a user's list as blocks, and fails if the list is changed.</summary>
/// <param name="list">The list.</param>
/// <param name="name">Names it in messages.</param>
/// <param name="options">How to read it.</param>
internal sealed class ListReader<T>(IReadOnlyList<T> list, string name, ReadOptions<T> options)
{
    private readonly int _count = list.Count;

    // The collections of .NET have no other way to tell that they were changed than to fail an enumerator that is open.
    private readonly IEnumerator<T>? _watch = list is ICollection<T> and not Array ? list.GetEnumerator() : null;

    /// <summary>
    /// Reads a range, or all. Each block is checked again when the next is asked for, so a change by the order's own code shows too.
    /// </summary>
    public IEnumerable<ArraySegment<T>> Read(ListRange? range, CancellationToken cancellation)
    {
        ThrowIfChanged();
        foreach (var block in Blocks(range?.Start ?? 0, range?.Count ?? _count, cancellation))
        {
            yield return block;
            ThrowIfChanged();
        }
    }

    public void ThrowIfChanged()
    {
        if (list.Count != _count || !IsWatchValid())
        {
            throw Changed();
        }
    }

    private SortException Changed() => new(
        $"the list of {name} {(list.Count < _count ? "shrank" : "was changed")} while it was being sorted; "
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

    private IEnumerable<ArraySegment<T>> Blocks(int start, int count, CancellationToken cancellation)
    {
        if (options is { Codec: not null, Limit: null })
        {
            return BlockCutter<T>.Cut(Enumerable.Range(start, count).Select(At), options, cancellation);
        }

        var length = options.Limit is null ? Math.Max(1, count) : options.BlockRecords;
        return Enumerable.Range(0, (int)(((long)count + length - 1) / length))
            .Select(block => Block(start + (block * length), Math.Min(length, count - (block * length))));
    }

    private ArraySegment<T> Block(int start, int count) => list switch
    {
        T[] array => new ArraySegment<T>(array, start, count),
        List<T> own when CollectionsMarshal.AsSpan(own) is var span && span.Length >= start + count => span.Slice(start, count).ToArray(),
        _ => Enumerable.Range(start, count).Select(At).ToArray(),
    };

    private T At(int index)
    {
        try
        {
            return list[index];
        }
        catch (ArgumentOutOfRangeException) when (list.Count != _count)
        {
            throw Changed();
        }
    }
}
