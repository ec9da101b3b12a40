using HistoSort.Platform;

namespace HistoSort.Partitioning;

/// <summary>
/// Picks one run's samples in one round. It draws the distance to the next sample and carries what is left of it from
/// interval to interval, so an interval that yields nothing costs a multiplication.
/// </summary>
/// <param name="seed">The job's seed.</param>
/// <param name="round">The round's number.</param>
/// <param name="stream">Tells the run from all others.</param>
internal sealed class Sampler(long seed, int round, long stream)
{
    private SplitMix _random = new(seed, round, stream);

    /// <summary>The weight of records to pass before the next sample; negative before the first draw.</summary>
    private double _ahead = -1;
    private double _rate;
    private double _weight;

    /// <summary>The number that a real job gives the first run of a split, so that a simulation draws the same samples.</summary>
    public static long StreamOf(int split) => (long)split << 32;

    /// <summary>
    /// Appends ascending offsets below <paramref name="count"/>: each with chance <paramref name="rate"/>,
    /// or evenly spaced from a random start.
    /// </summary>
    public void Take(int count, double rate, bool regular, List<int> picked)
    {
        for (var offset = Next(0, count, rate, regular); offset < count; offset = Next(offset + 1, count, rate, regular))
        {
            picked.Add((int)offset);
        }
    }

    /// <summary>The next sample at or after <paramref name="from"/>, or <paramref name="end"/> if none lies before that.</summary>
    public long Next(long from, long end, double rate, bool regular)
    {
        if (rate >= 1 || from >= end)
        {
            return Math.Min(from, end);
        }

        if (rate != _rate)
        {
            // With exponential distances, a record of weight −ln(1 − rate) is hit with exactly that rate.
            _rate = rate;
            _weight = regular ? rate : rate < 1e-5 ? rate * (1 + (rate / 2)) : -Math.Log(1 - rate);
        }

        if (_ahead < 0)
        {
            _ahead = regular ? _random.NextUnit() : -Math.Log(_random.NextUnit());
        }

        var whole = (end - from) * _weight;
        if (_ahead >= whole)
        {
            _ahead -= whole;
            return end;
        }

        var passed = Math.Min((long)(_ahead / _weight), end - from - 1);
        _ahead = regular ? Math.Max(0, _ahead + 1 - ((passed + 1) * _weight)) : -1;
        return from + passed;
    }
}
