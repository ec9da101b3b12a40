namespace HistoSort.Partitioning;

/// <summary>
/// The known places in one interval, ascending: its lower bound is point 0, then come a round's samples, then its upper bound.
/// </summary>
internal readonly ref struct Histogram<TKey>(
    Bound<TKey> lower, Bound<TKey> upper, ReadOnlySpan<TKey> samples, ReadOnlySpan<Rank> ranks, bool inBytes)
{
    private readonly ReadOnlySpan<TKey> _samples = samples;
    private readonly ReadOnlySpan<Rank> _ranks = ranks;

    /// <summary>The upper bound's point.</summary>
    public int Last => _ranks.Length + 1;

    public bool InBytes => inBytes;

    public Bound<TKey> this[int point] => point == 0 ? lower
        : point == Last ? upper : new Bound<TKey>(true, _samples[point - 1], _ranks[point - 1]);

    /// <summary>A point's rank in the unit that is being balanced.</summary>
    public long Place(int point)
    {
        var rank = point == 0 ? lower.Rank : point == Last ? upper.Rank : _ranks[point - 1];
        return inBytes ? rank.Bytes : rank.Records;
    }

    /// <summary>The first point, from <paramref name="from"/> on, that lies at or after a place; the last point if none does.</summary>
    public int FirstAtOrAfter(long place, int from)
    {
        // Callers walk upwards in short steps, so gallop before bisecting.
        int low = from, high = from;
        for (var step = 1L; high < Last && Place(high) < place; step *= 2)
        {
            low = high + 1;
            high = (int)Math.Min(Last, high + step);
        }

        while (low < high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = Place(middle) < place ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>Of <paramref name="above"/> and the point before it, the nearer to a place. The lower one wins a tie.</summary>
    public int Nearer(long place, int above) => above > 0 && place - Place(above - 1) <= Place(above) - place ? above - 1 : above;
}
