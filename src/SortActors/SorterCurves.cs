using HistoSort.Records.Curves;

namespace HistoSort;

/// <summary>Orders objects along a <see cref="Curve"/>.</summary>
public static class SorterCurves
{
    /// <summary>
    /// Finds each key's exact quantiles, and returns the ordering along a curve over them. It takes any record, also one that was not
    /// among these, and records tie in it only if they tie in <paramref name="keys"/>.
    /// </summary>
    /// <param name="sorter">Runs one job for each key.</param>
    /// <param name="records">The records whose quantiles count. They are read once for each key.</param>
    /// <param name="keys">2 to 8 keys, each with its own direction and comparer.</param>
    /// <param name="curve">The curve.</param>
    /// <param name="cancellationToken">Stops the jobs.</param>
    /// <exception cref="SortException">There are too few or too many keys.</exception>
    public static async Task<Ordering<T>> CurveOrderingAsync<T>(
        this Sorter sorter, IReadOnlyCollection<T> records, Ordering<T> keys, Curve curve, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(sorter);
        ArgumentNullException.ThrowIfNull(records);
        ArgumentNullException.ThrowIfNull(keys);
        var grid = CurveGrid.For(curve, keys.Keys.Length, records.Count);
        var shares = records.Count == 0 ? [] : Array.ConvertAll(grid.Ranks(records.Count), rank => (rank + 0.5) / records.Count);
        var quantiles = new T[grid.Columns][];
        for (var i = 0; i < quantiles.Length; i++)
        {
            var input = SortInput.From(records, Ordering<T>.OfKeys([keys.Keys[i]]));
            var shards = await sorter.LoadAsync(input, null, cancellationToken).ConfigureAwait(false);
            await using (shards.ConfigureAwait(false))
            {
                var found = await shards.QuantilesAsync(shares, 0, cancellationToken).ConfigureAwait(false);
                quantiles[i] = Array.ConvertAll(found, one => one.Record);
            }
        }

        return Ordering<T>.OfKeys([.. Ordering<T>.By(new ObjectCurve<T>(grid, keys.Keys, quantiles).Place).Keys, .. keys.Keys]);
    }
}
