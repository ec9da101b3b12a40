namespace HistoSort.Actors.Driver;

/// <summary>How long a job's tasks of one kind take, which shows the task that is overdue and the node that is slow.</summary>
internal sealed class Pace
{
    private const int OverdueFactor = 3;
    private const int SlowFactor = 5;

    private readonly Dictionary<NodeState, (long Size, TimeSpan Busy)> _nodes = [];
    private (long Size, TimeSpan Busy) _all;
    private int _count;

    /// <summary>What the finished tasks took together.</summary>
    public TimeSpan Took { get; private set; }

    /// <summary>Takes a finished task. <paramref name="busy"/> is its time less the waits for other nodes.</summary>
    public void Add(NodeState node, long size, TimeSpan took, TimeSpan busy)
    {
        var own = _nodes.GetValueOrDefault(node);
        var others = (Size: _all.Size - own.Size, Busy: _all.Busy - own.Busy);
        var isSlow = size > 0 && others.Size > 0 && busy > others.Busy * ((double)SlowFactor * size / others.Size);
        node.Health.Slow = isSlow ? (node.Health.Slow.Count + 1, node.Health.Slow.Time + busy) : default;
        (_nodes[node], _all) = ((own.Size + size, own.Busy + busy), (_all.Size + size, _all.Busy + busy));
        (Took, _count) = (Took + took, _count + 1);
    }

    /// <summary>
    /// When a task of this size deserves a backup. Until one has finished, each is expected to take <paramref name="guess"/>.
    /// </summary>
    public TimeSpan Deadline(long size, TimeSpan guess) =>
        OverdueFactor * (_count == 0 ? guess : Took * Math.Max(1.0 / _count, (double)size / Math.Max(1, _all.Size)));
}
