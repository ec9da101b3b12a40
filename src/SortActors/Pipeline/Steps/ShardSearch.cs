using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Steps;

/// <summary>
/// A shard's side of the splitter search. It remembers where the open intervals lie in each run, and where the last probes
/// fell, since the next bounds are among those. That only saves work: a question that does not fit it starts from whole runs.
/// </summary>
/// <remarks>The hot loops are compiled fully at once, since the search is over before tiered compilation would get to them.</remarks>
internal sealed class ShardSearch
{
    /// <summary>The probes' places lie outside the memory cap. Past this many they are searched for again.</summary>
    private const int MostKeptCuts = 3 << 19;

    /// <summary>Windows between a prefetch and its use.</summary>
    private const int Lookahead = 4;

    private readonly IReadOnlyList<Run> _runs;
    private readonly long _records;
    private Interval[] _intervals = [];

    // By run, then by interval. After a few rounds most runs have nothing left in most intervals, and so no window.
    private List<Window> _windows = [];
    private List<Window> _spare = [];

    // The last probes, and their places in each window in turn.
    private Probes? _kept;
    private Cut[] _keptCuts = [];

    public ShardSearch(IReadOnlyList<Run> runs, long records)
    {
        (_runs, _records) = (runs, records);
        Forget();
    }

    private delegate void Visit(IRunReader reader, in Window window, ReadOnlySpan<Cut> cuts);

    public Answer Draw(DrawSamples question, CancellationToken cancellation)
    {
        var plan = question.Plan.Intervals.ToArray();
        var intervals = Array.ConvertAll(plan, open => new Interval(open.Lower.Rank.Records, open.Upper.Rank.Records, default));
        var outer = Enclosing(intervals);
        var firstInner = Starts(outer, _ => 1);
        var (bounds, ends) = BoundsOf(plan, outer);
        for (var i = 0; i < intervals.Length; i++)
        {
            intervals[i].Before = _intervals[outer[i]].Before;
        }

        var (samples, picked, windows) = (new List<Drawn>(), new List<int>(), _spare);
        (int Run, Sampler Sampler) current = (-1, null!);
        windows.Clear();
        ForEachWindow(bounds, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (reader, in window, cuts) =>
        {
            var run = _runs[window.Run].Id;
            if (current.Run != window.Run)
            {
                current = (window.Run, new Sampler(question.Seed, question.Round, run.Order));
            }

            for (var i = firstInner[window.Interval]; i < firstInner[window.Interval + 1]; i++)
            {
                var low = ends[2 * i] < 0 ? window.Low : cuts[ends[2 * i]];
                var high = ends[(2 * i) + 1] < 0 ? window.High : cuts[ends[(2 * i) + 1]];
                intervals[i].Before += Between(window.Low, low);
                if (low.Index >= high.Index)
                {
                    continue;
                }

                windows.Add(new Window(window.Run, i, low, high));

                // The lower bound itself is known already.
                var start = low.Index + (plan[i].Lower.Key?.Run == run ? 1 : 0);
                picked.Clear();
                current.Sampler.Take(high.Index - start, plan[i].Rate, question.Plan.Regular, picked);
                foreach (var offset in picked)
                {
                    samples.Add(new Drawn(i, new Sample(reader.KeyAt(start + offset), run, start + offset)));
                }
            }
        }, cancellation);

        (_intervals, _windows, _spare, _kept) = (intervals, windows, _windows, null);
        return new Answer(_records, samples, []);
    }

    public Answer Rank(RankProbes question, CancellationToken cancellation)
    {
        var outer = Enclosing(Array.ConvertAll(question.Groups, group => new Interval(group.From, group.To, default)));
        var probes = new Probes(question.Probes, Starts(outer, group => question.Groups[group].Count));
        var ranks = new Rank[probes.Samples.Length];
        for (var i = 0; i < _intervals.Length; i++)
        {
            ranks.AsSpan(probes.In(i)).Fill(_intervals[i].Before);
        }

        _kept = null;
        var (keeps, kept) = (MakeRoom(probes), 0);
        ForEachWindow(probes, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (_, in window, cuts) =>
        {
            var sums = ranks.AsSpan(probes.In(window.Interval));
            for (var i = 0; i < cuts.Length; i++)
            {
                sums[i] += Between(window.Low, cuts[i]);
            }

            if (keeps)
            {
                cuts.CopyTo(_keptCuts.AsSpan(kept));
                kept += cuts.Length;
            }
        }, cancellation);

        _kept = keeps ? probes : null;
        return new Answer(_records, [], ranks);
    }

    private static Rank Between(Cut from, Cut to) => new(to.Index - from.Index, to.Bytes - from.Bytes);

    /// <summary>Visits each window with the places of its interval's probes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForEachWindow(Probes probes, Visit visit, CancellationToken cancellation)
    {
        var windows = CollectionsMarshal.AsSpan(_windows);
        var known = ReferenceEquals(probes, _kept);
        var placed = new Cut[known ? 0 : probes.Samples.Length];
        for (int next = 0, kept = 0; next < windows.Length;)
        {
            cancellation.ThrowIfCancellationRequested();
            var number = windows[next].Run;
            var run = _runs[number];
            using var reader = run.OpenReader();
            for (; next < windows.Length && windows[next].Run == number; next++)
            {
                if (!known && next + Lookahead < windows.Length && windows[next + Lookahead] is var ahead && ahead.Run == number)
                {
                    reader.Expect(ahead.Low, ahead.High);
                }

                ref readonly var window = ref windows[next];
                var samples = probes.Samples.AsSpan(probes.In(window.Interval));
                var cuts = known ? _keptCuts.AsSpan(kept, samples.Length) : placed.AsSpan(0, samples.Length);
                if (known)
                {
                    kept += cuts.Length;
                }
                else
                {
                    RunSearch.PlaceAll(run.Id, reader, samples, window.Low, window.High, cuts);
                }

                visit(reader, window, cuts);
            }
        }
    }

    /// <summary>
    /// Probes that include every new bound, and for each end of each interval its number among the probes of the enclosing
    /// interval, or -1 where the two share that end.
    /// </summary>
    private (Probes Probes, int[] Ends) BoundsOf(OpenInterval<Sample>[] plan, int[] outer)
    {
        var ends = new int[2 * plan.Length];
        var bounds = new Sample?[ends.Length];
        for (var i = 0; i < plan.Length; i++)
        {
            var (lower, upper, _) = plan[i];
            bounds[2 * i] = lower.Rank.Records == _intervals[outer[i]].From ? null : lower.Key;
            bounds[(2 * i) + 1] = upper.Rank.Records == _intervals[outer[i]].To ? null : upper.Key;
        }

        bool FindAll(Probes probes)
        {
            for (int end = 0, at = 0; end < ends.Length; end++)
            {
                ends[end] = -1;
                if (bounds[end] is { } bound)
                {
                    var (first, after) = (probes.Starts[outer[end / 2]], probes.Starts[outer[end / 2] + 1]);
                    at = Math.Max(at, first);
                    while (at < after && (probes.Samples[at].Run, probes.Samples[at].Index) != (bound.Run, bound.Index))
                    {
                        at++;
                    }

                    if (at == after)
                    {
                        return false;
                    }

                    ends[end] = at - first;
                }
            }

            return true;
        }

        if (_kept is not null && FindAll(_kept))
        {
            return (_kept, ends);
        }

        var own = new Probes(
            [.. bounds.OfType<Sample>()], Starts(outer, i => (bounds[2 * i] is null ? 0 : 1) + (bounds[(2 * i) + 1] is null ? 0 : 1)));
        FindAll(own);
        return (own, ends);
    }

    private bool MakeRoom(Probes probes)
    {
        var cuts = 0L;
        foreach (ref readonly var window in CollectionsMarshal.AsSpan(_windows))
        {
            cuts += probes.Starts[window.Interval + 1] - probes.Starts[window.Interval];
        }

        var fits = cuts <= Math.Min(MostKeptCuts, _records);
        if (fits && cuts > _keptCuts.Length)
        {
            // Some slack, or the next round's few more probes would need an array of their own.
            _keptCuts = GC.AllocateUninitializedArray<Cut>((int)(cuts + (cuts / 4)));
        }

        return fits;
    }

    /// <summary>For each of these ascending ranges, the remembered interval that holds it.</summary>
    private int[] Enclosing(Interval[] ranges)
    {
        var outer = new int[ranges.Length];
        for (int i = 0, known = 0; i < ranges.Length; outer[i++] = known)
        {
            while (known < _intervals.Length && _intervals[known].To < ranges[i].To)
            {
                known++;
            }

            if (known == _intervals.Length || _intervals[known].From > ranges[i].From)
            {
                Forget();
                return new int[ranges.Length];
            }
        }

        return outer;
    }

    /// <summary>Where each remembered interval's share starts, in a list to which each range adds <paramref name="count"/> items.</summary>
    private int[] Starts(int[] outer, Func<int, int> count)
    {
        var starts = new int[_intervals.Length + 1];
        for (var i = 0; i < outer.Length; i++)
        {
            starts[outer[i] + 1] += count(i);
        }

        for (var i = 1; i < starts.Length; i++)
        {
            starts[i] += starts[i - 1];
        }

        return starts;
    }

    private void Forget()
    {
        (_intervals, _kept) = ([new Interval(0, long.MaxValue, default)], null);
        _windows.Clear();
        for (var run = 0; run < _runs.Count; run++)
        {
            _windows.Add(new Window(run, 0, default, _runs[run].End));
        }
    }

    /// <summary>A range of ranks in the whole, and how much of this shard lies before it.</summary>
    private record struct Interval(long From, long To, Rank Before);

    /// <summary>The records of one run inside one interval.</summary>
    private readonly record struct Window(int Run, int Interval, Cut Low, Cut High);

    /// <summary>Ascending samples, and where those of each remembered interval start.</summary>
    private sealed record Probes(Sample[] Samples, int[] Starts)
    {
        public Range In(int interval) => Starts[interval]..Starts[interval + 1];
    }
}
