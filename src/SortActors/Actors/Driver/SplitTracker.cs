using HistoSort.Actors.Protocol;
using HistoSort.Partitioning;
using HistoSort.Pipeline;

namespace HistoSort.Actors.Driver;

/// <summary>Which processor has which split, and what must be built again when one is lost.</summary>
internal sealed class SplitTracker(IJobPlan plan)
{
    private readonly List<Entry> _entries = [];
    private readonly SortedSet<int> _waiting = [];
    private int _held;
    private long _plannedSize;
    private BadSplitException? _bad;

    public bool IsPlanned { get; private set; }

    public bool IsComplete => IsPlanned && _held == _entries.Count;

    public int Count => _entries.Count;

    public int Waiting => _waiting.Count;

    /// <summary>After a broken record, no later split matters.</summary>
    public bool WantsMore => !IsPlanned && _bad is null;

    /// <summary>Splits handed out a second time.</summary>
    public int Recovered { get; private set; }

    /// <summary>The size of the splits that were built at least once.</summary>
    public long BuiltSize { get; private set; }

    public Loaded Totals { get; private set; } = new(default, 0, 0, 0, false);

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
        _waiting.Count > 0 && _entries[_waiting.Min].Planned is { Repeatable: true, Homes: null } next
            && plan.TotalSize - _plannedSize > processors * next.Size;

    /// <summary>The earliest waiting split that this processor's node can read.</summary>
    public Split? Take(ProcessorState slot)
    {
        foreach (var number in _waiting)
        {
            var entry = _entries[number];
            if (number < (_bad?.Split ?? int.MaxValue) && entry.Planned.Homes?.Contains(slot.Member.Index) != false)
            {
                _waiting.Remove(number);
                entry.Owner = slot;
                return entry.Planned.Split;
            }
        }

        return null;
    }

    /// <summary>Takes a result, and says whether it redid lost work.</summary>
    public bool Built(SplitBuilt built)
    {
        var entry = _entries[built.Split];
        if (entry.Total is { } before && before != built.Total)
        {
            throw new SortException(
                $"{plan.Name(entry.Planned.Split)} changed while it was being sorted; sort it again once it is at rest");
        }

        plan.Built(entry.Planned.Split, built.Note);
        if (entry.Total is null)
        {
            BuiltSize += entry.Planned.Size;
            Totals = Totals with
            {
                Total = Totals.Total + built.Total,
                KeyBytes = Totals.KeyBytes + built.KeyBytes,
                Runs = Totals.Runs + built.Runs,
            };
        }

        Totals = Totals with { Spilled = Totals.Spilled || built.SpilledBytes > 0 };
        (entry.Total, entry.IsHeld) = (built.Total, true);
        _held++;
        return entry.WasLost;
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

    /// <summary>Puts the splits of lost processors back in line.</summary>
    public void Lose(IReadOnlyCollection<ProcessorState> slots, WorkerRegistry roster, string reason)
    {
        var lost = slots.ToHashSet();
        foreach (var entry in _entries.Where(entry => entry.Owner is { } owner && lost.Contains(owner)))
        {
            if (!entry.Planned.Repeatable)
            {
                throw new SortException($"{reason}, and {plan.Name(entry.Planned.Split)} cannot be read again; run the job again");
            }

            _held -= entry.IsHeld ? 1 : 0;
            (entry.Owner, entry.IsHeld, entry.WasLost) = (null, false, true);
            _waiting.Add(entry.Planned.Split.Number);
            Recovered++;
        }

        ThrowIfHomeless(roster, reason);
    }

    public void ThrowIfHomeless(WorkerRegistry roster, string reason)
    {
        foreach (var planned in _waiting.Select(number => _entries[number].Planned))
        {
            if (planned.Homes?.All(home => roster.Members[home].IsLost) == true)
            {
                throw new SortException($"{reason}, and no other node can read {plan.Name(planned.Split)}; run the job again");
            }
        }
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
