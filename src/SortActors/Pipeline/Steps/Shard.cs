using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Steps;

/// <summary>One processor's runs, and the answers that they give. One thread asks; any thread may take slices.</summary>
internal sealed class Shard : IDisposable
{
    private readonly List<Run> _runs = [];
    private long _records;
    private ShardSearch? _search;
    private volatile CutTable? _cuts;

    /// <summary>The size of every run is known before the merge, which is not so for <c>-m</c>.</summary>
    public bool IsCounted { get; private set; } = true;

    private ShardSearch Search => _search ??= new ShardSearch(_runs, _records);

    public void Add(Run run)
    {
        _runs.Add(run);
        IsCounted &= run.IsCounted;
        _records += run.End.Index;
        _search = null;
    }

    /// <summary>Frees the runs that one sort of this split has added.</summary>
    public void Remove(int split, int runs)
    {
        foreach (var run in _runs.Where(run => run.Id.Split == split).Take(runs).ToList())
        {
            _runs.Remove(run);
            _records -= run.End.Index;
            run.Dispose();
        }

        _search = null;
    }

    public Answer Ask(Question question, int attempt, CancellationToken cancellation) => question switch
    {
        DrawSamples draw => Search.Draw(draw, cancellation),
        RankProbes rank => Search.Rank(rank, cancellation),
        FetchRecords fetch => Fetch(fetch, cancellation),
        CutRuns cut => CutAll(cut, attempt, cancellation),
        _ => throw new ArgumentOutOfRangeException(nameof(question)),
    };

    /// <summary>Adds the piece's slices that are not empty, if the runs were cut in this attempt.</summary>
    public void AddSlices(int attempt, int piece, List<Slice> slices)
    {
        if (_cuts is not { } table || table.Attempt != attempt)
        {
            return;
        }

        for (var r = 0; r < table.Runs.Length; r++)
        {
            var slice = new Slice(table.Runs[r], table.Cuts[r][piece], table.Cuts[r][piece + 1]);
            if (slice.Count > 0 || !slice.Run.IsCounted)
            {
                slices.Add(slice);
            }
        }
    }

    public void Dispose() => _runs.ForEach(run => run.Dispose());

    private Answer Fetch(FetchRecords question, CancellationToken cancellation)
    {
        var slots = Enumerable.Range(0, question.Places.Length).ToLookup(slot => question.Places[slot].Run);
        var records = new List<Drawn>();
        foreach (var run in _runs.Where(run => slots.Contains(run.Id)))
        {
            cancellation.ThrowIfCancellationRequested();
            using var reader = run.OpenReader();
            foreach (var slot in slots[run.Id])
            {
                var index = question.Places[slot].Index;
                records.Add(new Drawn(slot, new Sample(reader.RecordAt(index), run.Id, index)));
            }
        }

        return new Answer(_records, records, [], Whole: true);
    }

    private Answer CutAll(CutRuns question, int attempt, CancellationToken cancellation)
    {
        _search = null;

        // Splitters without a key are the first ones, at the start, or the last ones, at the end.
        var splitters = question.Splitters;
        var first = 1 + splitters.TakeWhile(splitter => splitter is { HasKey: false, Rank.Records: 0 }).Count();
        var keys = splitters.Select(splitter => splitter.Key).OfType<Sample>().ToArray();
        var ranks = new Rank[splitters.Count];
        var table = new Cut[_runs.Count][];

        // After a fault only the rebuilt runs are searched. The others may have discarded what was merged.
        var known = ReferenceEquals(_cuts?.Splitters, splitters) ? _cuts.Cuts : [];
        for (var r = 0; r < _runs.Count; r++)
        {
            cancellation.ThrowIfCancellationRequested();
            var cuts = table[r] = r < known.Length ? known[r] : CutRun(_runs[r], keys, first, ranks.Length);
            for (var j = 0; j < ranks.Length; j++)
            {
                ranks[j] += new Rank(cuts[j + 1].Index, cuts[j + 1].Bytes);
            }
        }

        _cuts = new CutTable(attempt, splitters, [.. _runs], table);
        return new Answer(_records, [], ranks);
    }

    /// <summary>
    /// A run's start, its place at each splitter, and its end. The splitters with keys begin at <paramref name="first"/>.
    /// </summary>
    private static Cut[] CutRun(Run run, Sample[] keys, int first, int splitters)
    {
        var cuts = new Cut[splitters + 2];
        if (keys.Length > 0)
        {
            using var reader = run.OpenReader();
            RunSearch.PlaceAll(run.Id, reader, keys, default, run.End, cuts.AsSpan(first, keys.Length));
        }

        cuts.AsSpan(first + keys.Length).Fill(run.End);
        return cuts;
    }

    private sealed record CutTable(int Attempt, IReadOnlyList<Bound<Sample>> Splitters, Run[] Runs, Cut[][] Cuts);
}
