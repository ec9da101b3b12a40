namespace HistoSort.Records.Objects;

/// <summary>Keeps the first of each series of sorted records that tie, over any number of chunks.</summary>
internal sealed class DistinctFilter<T>(Ordering<T> order)
{
    private bool _hasLast;
    private T _last = default!;

    /// <summary>Moves the records to keep to the front of the next chunk, and returns their number.</summary>
    public int Compact(T[] records)
    {
        var kept = 0;
        foreach (var record in records)
        {
            if (!_hasLast || order.Comparison(_last, record) != 0)
            {
                (records[kept++], _last, _hasLast) = (record, record, true);
            }
        }

        return kept;
    }
}
