using System.Runtime.InteropServices;
using HistoSort.Partitioning.Strategies;

namespace HistoSort.Partitioning;

/// <summary>
/// The state of Histogram Partitioning between its rounds, which Pipeline/Queries/HistogramPartitioning.cs runs.
/// Each undetermined splitter lies in an open interval between the nearest samples seen
/// so far. A round's samples either determine it or give it a narrower interval.
/// </summary>
internal sealed class HistogramSearch<TKey> : ISplitterSearch<TKey>
{
    /// <summary>Keeps a round over a few splitters from being empty more often than not.</summary>
    private const double FewestSamples = 2;

    /// <summary>One sample for each open splitter shrinks intervals by a third, so honest ranks end within about 120 such rounds.</summary>
    private const double MostEffort = 1000;

    private const int ReportedIntervals = 500;

    private readonly Targets _targets;
    private readonly IPartitioner _partitioner;
    private readonly long _maxSamples;
    private readonly Bound<TKey> _end;
    private readonly Bound<TKey>[] _splitters;
    private readonly List<RoundReport> _rounds = [];
    private List<Interval> _open = [];
    private List<Interval> _narrowed = [];
    private SamplePlan<TKey>? _plan;
    private long _openRecords;
    private double _effort;

    /// <summary>The distance between the splitters now being searched for: a group's size in the first of two levels, else 1.</summary>
    private int _stride;

    public HistogramSearch(Targets targets, IPartitioner partitioner, int groupSize, long maxSamples)
    {
        _targets = targets;
        _partitioner = partitioner;
        _maxSamples = maxSamples;
        _stride = groupSize;
        _end = new Bound<TKey>(false, default, targets.Total);
        _splitters = new Bound<TKey>[targets.Count];
        Open = targets.Count;
        Begin(new Interval(default, _end, _stride - 1, targets.Count / _stride));
        Advance();
    }

    public bool IsDone => Open == 0;

    public int Open { get; private set; }

    public IReadOnlyList<RoundReport> Rounds => _rounds;

    public IReadOnlyList<Bound<TKey>> Splitters => _splitters;

    public SamplePlan<TKey> Plan() => _plan ??= NextPlan();

    public void Narrow(ReadOnlySpan<TKey> samples, ReadOnlySpan<Rank> ranks)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(samples.Length, ranks.Length);
        _ = Plan();
        _plan = null;
        var next = 0;
        foreach (ref readonly var interval in CollectionsMarshal.AsSpan(_open))
        {
            var inside = next..(next + CountInside(interval, ranks[next..]));
            Refine(interval, samples[inside], ranks[inside]);
            next = inside.End.Value;
        }

        if (next < ranks.Length || _effort > MostEffort)
        {
            throw Contradiction();
        }

        Advance();
        _rounds.Add(new RoundReport(ranks.Length, Open, _openRecords) { Intervals = Thinned() });
    }

    private static SortException Contradiction() =>
        new("the comparer contradicts itself: it must give the same answer each time, and be transitive");

    /// <summary>Counts the leading ranks that belong to an interval. They must be distinct and strictly inside it.</summary>
    private static int CountInside(in Interval interval, ReadOnlySpan<Rank> ranks)
    {
        var least = interval.Lower.Rank + new Rank(interval.Lower.HasKey ? 1 : 0, 0);
        var upper = interval.Upper.Rank;
        var count = 0;
        for (; count < ranks.Length && ranks[count].Records < upper.Records; count++)
        {
            var rank = ranks[count];
            if (rank.Records < least.Records || rank.Bytes < least.Bytes || rank.Bytes > upper.Bytes)
            {
                throw Contradiction();
            }

            least = rank + new Rank(1, 0);
        }

        return count;
    }

    private SamplePlan<TKey> NextPlan()
    {
        var waiting = _stride == 1 ? 0 : _targets.Count - (_targets.Count / _stride);
        var state = new SearchState(
            _targets.Total.Records, (_targets.Count / _stride) + 1, _targets.Epsilon / _stride, Open - waiting, _openRecords);
        var budget = IsDone ? 0 : Math.Max(FewestSamples, Math.Min(_partitioner.Budget(state), _maxSamples));
        _effort += Math.Min(1, budget / Math.Max(1, state.Open));

        var spread = _partitioner.Spread;
        var intervals = new OpenInterval<TKey>[_open.Count];
        for (var i = 0; i < intervals.Length; i++)
        {
            var interval = _open[i];
            var rate = spread == Spread.ByInterval ? budget / intervals.Length / interval.Records : budget / _openRecords;
            intervals[i] = new OpenInterval<TKey>(interval.Lower, interval.Upper, Math.Min(1, rate));
        }

        return new SamplePlan<TKey>(intervals, spread == Spread.Regular);
    }

    /// <summary>Opens an interval for the splitters that its bounds do not already determine.</summary>
    private void Begin(in Interval interval)
    {
        if (_partitioner is IOneRoundPartitioner && interval.Count > 0 && interval.Records > 0)
        {
            _narrowed.Add(interval);
        }
        else
        {
            Refine(interval, [], []);
        }
    }

    private void Refine(in Interval interval, ReadOnlySpan<TKey> samples, ReadOnlySpan<Rank> ranks)
    {
        var histogram = new Histogram<TKey>(interval.Lower, interval.Upper, samples, ranks, _targets.InBytes);
        if (_partitioner is IOneRoundPartitioner oneRound)
        {
            var parts = Math.Min((interval.Count + 1L) * _stride, _targets.Count + 1);
            var points = new int[interval.Count];
            oneRound.Choose(histogram, new Shares((int)parts, _stride), points);
            for (var i = 0; i < points.Length; i++)
            {
                Determine(interval.First + (i * _stride), histogram[points[i]]);
            }

            return;
        }

        int above = 0, opened = -1;
        for (var i = 0; i < interval.Count; i++)
        {
            var splitter = interval.First + (i * _stride);
            var window = _targets[splitter];
            above = histogram.FirstAtOrAfter(window.Ideal, above);
            if (above == 0 && !_targets.AcceptsStart && !interval.Lower.HasKey)
            {
                above = 1;
            }

            if (Accepted(histogram, window, above) is { } point)
            {
                Determine(splitter, histogram[point]);
            }
            else if (above == opened)
            {
                CollectionsMarshal.AsSpan(_narrowed)[^1].Count++;
            }
            else
            {
                _narrowed.Add(new Interval(histogram[above - 1], histogram[above], splitter, 1));
                opened = above;
            }
        }
    }

    /// <summary>
    /// The point that determines a splitter whose ideal place lies between <paramref name="above"/> and the point before it.
    /// </summary>
    private int? Accepted(in Histogram<TKey> histogram, Window window, int above)
    {
        if (above == 0 || histogram.Place(above) < window.Ideal)
        {
            return above;
        }

        Bound<TKey> lower = histogram[above - 1], upper = histogram[above];
        var lowerFits = lower.HasKey && histogram.Place(above - 1) >= window.Low;

        // Records without bytes share a place. An exact split waits for both neighbours, so that it never depends on the samples.
        var upperFits = upper.HasKey && histogram.Place(above) <= window.High && !(_targets.InBytes && _targets.Epsilon == 0);
        if (lowerFits != upperFits)
        {
            return lowerFits ? above - 1 : above;
        }

        // A window in bytes may lie wholly inside one record.
        return lowerFits || new Interval(lower, upper, 0, 0).Records == 0 ? histogram.Nearer(window.Ideal, above) : null;
    }

    private void Determine(int splitter, Bound<TKey> bound)
    {
        _splitters[splitter] = bound;
        Open--;
    }

    private void Advance()
    {
        if (_narrowed.Count == 0)
        {
            OrderSplitters();
            BeginGroups();
        }

        (_open, _narrowed) = (_narrowed, _open);
        _narrowed.Clear();
        _openRecords = 0;
        foreach (ref readonly var interval in CollectionsMarshal.AsSpan(_open))
        {
            _openRecords += interval.Records;
        }
    }

    /// <summary>Where windows overlap, a splitter may pass the next. It then lies in that one's window too.</summary>
    private void OrderSplitters()
    {
        for (var i = (2 * _stride) - 1; i < _splitters.Length; i += _stride)
        {
            if (_splitters[i].Rank.Records <= _splitters[i - _stride].Rank.Records)
            {
                _splitters[i] = _splitters[i - _stride];
            }
        }
    }

    /// <summary>Starts the second level, with one interval for each group.</summary>
    private void BeginGroups()
    {
        var size = _stride;
        if (size == 1)
        {
            return;
        }

        _stride = 1;
        for (var first = 0; first < _splitters.Length; first += size)
        {
            var after = Math.Min(first + size - 1, _splitters.Length);
            Begin(new Interval(
                first == 0 ? default : _splitters[first - 1], after < _splitters.Length ? _splitters[after] : _end, first, after - first));
        }

        if (IsDone)
        {
            OrderSplitters();
        }
    }

    private (long From, long To)[] Thinned()
    {
        var kept = new (long, long)[Math.Min(_open.Count, ReportedIntervals)];
        for (var i = 0; i < kept.Length; i++)
        {
            var interval = _open[(int)((long)i * _open.Count / kept.Length)];
            kept[i] = (interval.Lower.Rank.Records, interval.Upper.Rank.Records);
        }

        return kept;
    }

    /// <summary>An open interval and its undetermined splitters: <c>Count</c> of them from <c>First</c> on, a stride apart.</summary>
    private record struct Interval(Bound<TKey> Lower, Bound<TKey> Upper, int First, int Count)
    {
        /// <summary>The records strictly between the bounds.</summary>
        public readonly long Records => Upper.Rank.Records - Lower.Rank.Records - (Lower.HasKey ? 1 : 0);
    }
}
