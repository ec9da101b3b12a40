using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>Which processor has which split, and what must be sorted again when one is lost.</summary>
internal sealed class SplitTracker(ISplitSource source)
{
    private readonly List<Entry> _entries = [];
    private readonly SortedSet<int> _waiting = [];
    private int _held;
    private long _plannedSize;
    private BadSplitException? _bad;

    public bool IsPlanned { get; private set; }

    public bool IsComplete => IsPlanned && _held == _entries.Count;

    public int Waiting => _waiting.Count;

    /// <summary>After a broken record, no later split matters.</summary>
    public bool WantsMore => !IsPlanned && _bad is null;

    /// <summary>Splits handed out a second time.</summary>
    public int Recovered { get; private set; }

    public Loaded Totals { get; private set; }

    public void Add(PlannedSplit? planned)
    {
        IsPlanned = planned is null;
        if (planned is not null)
        {
            _waiting.Add(_entries.Count);
            _entries.Add(new Entry(planned));
            _plannedSize += planned.Size;
        }
    }

    /// <summary>
    /// Whether the next split may wait at a busy processor: it takes no memory meanwhile, and so much input follows that
    /// no other processor will lack work for it.
    /// </summary>
    public bool HasPlenty(int processors) =>
        _waiting.Count > 0 && _entries[_waiting.Min].Planned is { Repeatable: true, Nodes: null } next
            && source.TotalSize - _plannedSize > processors * next.Size;

    /// <summary>The earliest waiting split that this processor's node can read.</summary>
    public ISplit? Take(ProcessorState processor)
    {
        foreach (var number in _waiting)
        {
            var entry = _entries[number];
            if (number < (_bad?.Split ?? int.MaxValue) && entry.Planned.Nodes?.Contains(processor.Node.Index) != false)
            {
                _waiting.Remove(number);
                entry.Owner = processor;
                return entry.Planned.Split;
            }
        }

        return null;
    }

    /// <summary>Takes a result. Returns whether it redid lost work, and what it adds to the progress.</summary>
    public (bool Recovery, long Size) Sorted(SplitResult result)
    {
        var entry = _entries[result.Split];
        if (entry.Total is { } before && before != result.Total)
        {
            throw new SortException(
                $"{source.Name(entry.Planned.Split)} changed while it was being sorted; sort it again once it is at rest");
        }

        source.Sorted(entry.Planned.Split, result.Note);
        var isFirst = entry.Total is null;
        Totals = isFirst ? Totals.Plus(result) : Totals with { Spilled = Totals.Spilled || result.SpilledBytes > 0 };
        (entry.Total, entry.IsHeld) = (result.Total, true);
        _held++;
        return (entry.WasLost, isFirst ? entry.Planned.Size : 0);
    }

    public void Broken(BadSplitException bad) => _bad = _bad?.Split < bad.Split ? _bad : bad;

    /// <summary>
    /// Throws for a broken record once all earlier splits are known to be sound, so that the error is the same in every run.
    /// </summary>
    public void ThrowIfBroken()
    {
        if (_bad is not null && _entries.Take(_bad.Split).All(entry => entry.Total is not null))
        {
            throw _bad;
        }
    }

    /// <summary>Queues the splits of lost processors again, and returns their number.</summary>
    public int Lose(IReadOnlyCollection<ProcessorState> processors, WorkerRegistry workers, string reason)
    {
        var (lost, before) = (processors.ToHashSet(), Recovered);
        foreach (var entry in _entries.Where(entry => entry.Owner is { } owner && lost.Contains(owner)))
        {
            if (!entry.Planned.Repeatable)
            {
                throw new SortException($"{reason}, and {source.Name(entry.Planned.Split)} cannot be read again; run the job again");
            }

            _held -= entry.IsHeld ? 1 : 0;
            (entry.Owner, entry.IsHeld, entry.WasLost) = (null, false, true);
            _waiting.Add(entry.Planned.Split.Number);
            Recovered++;
        }

        ThrowIfUnreadable(workers, reason);
        return Recovered - before;
    }

    /// <summary>Fails the job if a split waits that no living node can read, unless the job can do without it.</summary>
    public void ThrowIfUnreadable(WorkerRegistry workers, string reason)
    {
        foreach (var entry in _waiting.Select(number => _entries[number]).Where(IsUnreadable).ToList())
        {
            if (!entry.Planned.IsOptional)
            {
                throw new SortException($"{reason}, and no other node can read {source.Name(entry.Planned.Split)}; run the job again");
            }

            _waiting.Remove(entry.Planned.Split.Number);
            (entry.Total, entry.IsHeld) = (default(Rank), true);
            _held++;
        }

        bool IsUnreadable(Entry entry) => entry.Planned.Nodes?.All(node => workers.Nodes[node].IsLost) == true;
    }

    private sealed class Entry(PlannedSplit planned)
    {
        public PlannedSplit Planned => planned;

        public ProcessorState? Owner { get; set; }

        public Rank? Total { get; set; }

        public bool IsHeld { get; set; }

        public bool WasLost { get; set; }
    }
}
