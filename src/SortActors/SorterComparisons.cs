namespace HistoSort;

/// <summary>
/// Sorts by a <see cref="Comparison{T}"/>. These are extensions so that a null order still means the default one.
/// For any other call, <see cref="Ordering{T}.From"/> makes an order of a comparison.
/// </summary>
public static class SorterComparisons
{
    /// <summary>The records in the order of a comparison, in a new array. Ties keep their input order.</summary>
    public static Task<T[]> SortAsync<T>(
        this Sorter sorter, IEnumerable<T> records, Comparison<T> comparison, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        return sorter.SortAsync(records, Ordering<T>.From(comparison), cancellationToken);
    }

    /// <summary>The records in the order of a comparison, in parts whose sizes differ by at most one.</summary>
    public static Task<T[][]> SortIntoPartsAsync<T>(
        this Sorter sorter, IEnumerable<T> records, int parts, Comparison<T> comparison, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        return sorter.SortIntoPartsAsync(records, parts, Ordering<T>.From(comparison), cancellationToken);
    }
}
