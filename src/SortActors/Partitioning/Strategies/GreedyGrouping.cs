namespace HistoSort.Partitioning.Strategies;

/// <summary>AMS-sort: groups the buckets between samples so that the largest part is as small as they allow.</summary>
internal sealed class GreedyGrouping(double? samplesPerPart) : IOneRoundPartitioner
{
    public Spread Spread => Spread.ByRecord;

    // A part wastes about one bucket, which must be under ε, and no bucket may be longer than a part.
    public double Budget(SearchState state) => samplesPerPart is null && state.Epsilon == 0
        ? Partitioners.BestEffort(state.Parts)
        : state.Parts * (samplesPerPart ?? ((3 / state.Epsilon) + Math.Log(100.0 * state.Parts)));

    public void Choose<TKey>(in Histogram<TKey> histogram, Shares shares, Span<int> points)
    {
        var size = histogram.Place(histogram.Last) - histogram.Place(0);
        var widest = 0L;
        for (var point = 0; point < histogram.Last; point++)
        {
            widest = Math.Max(widest, histogram.Place(point + 1) - histogram.Place(point));
        }

        var low = size / shares.Parts;
        var high = low + Math.Min(widest + 1, size - low);
        while (low < high)
        {
            var load = low + ((high - low) / 2);
            (low, high) = Fill(histogram, shares, load, points) ? (low, load) : (load + 1, high);
        }

        // Filling leaves all the slack to the last parts. Move each splitter back towards its ideal place as far as the load allows.
        Fill(histogram, shares, low, points);
        var next = histogram.Last;
        for (var i = points.Length - 1; i >= 0; i--)
        {
            var ideal = histogram.Place(0) + shares.Before(i, size);
            var earliest = Math.Max(ideal, histogram.Place(next) - Capacity(shares, i + 1, low, size));
            next = Math.Min(next, points[i]);
            while (next > 0 && histogram.Place(next - 1) >= earliest)
            {
                next--;
            }

            points[i] = next;
        }
    }

    /// <summary>Gives each part in turn all the buckets that fit its load, and tells whether that places them all.</summary>
    private static bool Fill<TKey>(in Histogram<TKey> histogram, Shares shares, long load, Span<int> points)
    {
        var end = histogram.Place(histogram.Last);
        var point = 0;
        for (var i = 0; i < points.Length; i++)
        {
            var limit = histogram.Place(point) + Capacity(shares, i, load, end - histogram.Place(point));
            points[i] = point = limit == end ? histogram.Last : histogram.FirstAtOrAfter(limit + 1, point) - 1;
        }

        return Capacity(shares, points.Length, load, end) >= end - histogram.Place(point);
    }

    private static long Capacity(Shares shares, int group, long load, long most) =>
        (long)Int128.Min(Math.BigMul(load, shares.Width(group)), most);
}
