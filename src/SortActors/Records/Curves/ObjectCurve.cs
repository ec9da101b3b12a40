using HistoSort.Records.Objects.Keys;

namespace HistoSort.Records.Curves;

/// <summary>Places objects on a curve. Their keys may have any comparer, so each is compared with the records at its quantiles.</summary>
internal sealed class ObjectCurve<T>(CurveGrid grid, SortKey<T>[] keys, T[][] quantiles)
{
    public ulong Place(T record)
    {
        var code = 0UL;
        for (var i = 0; i < keys.Length; i++)
        {
            var below = Count(i, record, from: 0, orEqual: false);
            var ties = below < quantiles[i].Length && keys[i].Compare(quantiles[i][below], record) == 0;
            grid.Interleave(new(ref code), [grid.Coordinate(below, ties ? Count(i, record, below, orEqual: true) - below : 0)]);
        }

        grid.Place(new(ref code));
        return code;
    }

    // The quantiles of one key that sort before a record's.
    private int Count(int key, T record, int from, bool orEqual)
    {
        for (var to = quantiles[key].Length; from < to;)
        {
            var middle = (from + to) / 2;
            (from, to) = keys[key].Compare(quantiles[key][middle], record) < (orEqual ? 1 : 0) ? (middle + 1, to) : (from, middle);
        }

        return from;
    }
}
