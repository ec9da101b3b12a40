using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>Which splits wait for a processor, and what must be sorted again when one is lost.</summary>
internal sealed class SplitTracker(ISplitSource source, WorkerRegistry workers)
{
    private const int AnyNode = -1;

    private readonly List<Entry> _entries = [];

    // The splits that wait, under each node that can read them.
    private readonly Dictionary<int, SortedSet<int>> _waiting = [];
    private int _held;
    private long _plannedSize;
    private BadSplitException? _bad;

    public bool IsPlanned { get; private set; }

    public bool IsComplete => IsPlanned && _held == _entries.Count;

    public int Waiting { get; private set; }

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
            _entries.Add(new Entry(planned));
            _plannedSize += planned.Size;
            Queue(_entries[^1], "a node was lost");
        }
    }

    /// <summary>
    /// Whether the next split may wait at a busy processor: it takes no memory meanwhile, and so much input follows that
    /// no other processor will lack work for it.
    /// </summary>
    public bool HasPlenty(int processors) =>
        WaitingAt(AnyNode) is { Count: > 0 } waiting && _entries[waiting.Min].Planned is { Repeatable: true } next
            && source.TotalSize - _plannedSize > processors * next.Size;

    /// <summary>The earliest waiting split that this processor's node can read.</summary>
    public PlannedSplit? Take(ProcessorState processor)
    {
        var waiting = WaitingAt(processor.Node.Index) is { Count: > 0 } own ? own : WaitingAt(AnyNode);
        if (waiting.Count == 0 || waiting.Min >= _bad?.Split)
        {
            return null;
        }

        var entry = _entries[waiting.Min];
        Dequeue(entry);
        processor.Splits.Add(entry.Planned.Split.Number);
        return entry.Planned;
    }

    public bool IsRepeatable(ISplit split) => _entries[split.Number].Planned.Repeatable;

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

    /// <summary>Queues the splits of a node's lost processors again, and returns their number.</summary>
    public int Lose(NodeState node, IEnumerable<ProcessorState> processors, string reason)
    {
        var lost = processors.SelectMany(processor => processor.Splits).Order().Select(number => _entries[number]).ToList();
        foreach (var entry in WaitingAt(node.Index).Select(number => _entries[number]).ToList())
        {
            Dequeue(entry);
            Queue(entry, reason);
        }

        foreach (var entry in lost)
        {
            if (!entry.Planned.Repeatable)
            {
                throw new SortException($"{reason}, and {source.Name(entry.Planned.Split)} cannot be read again; run the job again");
            }

            _held -= entry.IsHeld ? 1 : 0;
            (entry.IsHeld, entry.WasLost) = (false, true);
            Queue(entry, reason);
        }

        Recovered += lost.Count;
        return lost.Count;
    }

    /// <summary>Fails the job if no living node can read the split, unless the job can do without it.</summary>
    private void Queue(Entry entry, string reason)
    {
        var planned = entry.Planned;
        if (planned.Nodes?.All(node => workers.Nodes[node].IsLost) != true)
        {
            Waiting++;
            (planned.Nodes ?? [AnyNode]).ToList().ForEach(node => WaitingAt(node).Add(planned.Split.Number));
        }
        else
        {
            (entry.Total, entry.IsHeld) = planned.IsOptional
                ? (default(Rank), true)
                : throw new SortException($"{reason}, and no other node can read {source.Name(planned.Split)}; run the job again");
            _held++;
        }
    }

    private void Dequeue(Entry entry)
    {
        Waiting--;
        (entry.Planned.Nodes ?? [AnyNode]).ToList().ForEach(node => WaitingAt(node).Remove(entry.Planned.Split.Number));
    }

    private SortedSet<int> WaitingAt(int node) => _waiting.TryGetValue(node, out var splits) ? splits : _waiting[node] = [];

    private sealed class Entry(PlannedSplit planned)
    {
        public PlannedSplit Planned => planned;

        public Rank? Total { get; set; }

        public bool IsHeld { get; set; }

        public bool WasLost { get; set; }
    }
}
