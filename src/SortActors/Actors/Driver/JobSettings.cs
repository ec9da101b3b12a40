namespace HistoSort.Actors.Driver;

/// <summary>A job's processors and timeouts.</summary>
internal sealed record JobSettings
{
    /// <summary>The processors of a local job. With nodes, the most on each, or 0 for each node's own number.</summary>
    public required int Processors { get; init; }

    /// <summary>How often leases are renewed, unanswered commands repeated, and progress reported.</summary>
    public TimeSpan Heartbeat { get; init; } = TimeSpan.FromMilliseconds(250);

    /// <summary>The job goes on without a node that is silent this long, whatever that costs.</summary>
    public TimeSpan NodeTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>
    /// The least time that a node may hold the job up before others do its work; see <see cref="HealthMonitor"/>. Null where work cannot
    /// move freely, so that there are no backup tasks and a node that is lost stays lost.
    /// </summary>
    public TimeSpan? Patience { get; init; }

    /// <summary>A node that hears nothing of the job this long frees it, if it has other jobs.</summary>
    public TimeSpan Lease { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>With <see cref="Patience"/>: how long the job waits while no node answers, and a node with no other job keeps it.</summary>
    public TimeSpan OutageTimeout { get; init; }

    /// <summary>How long the end of a job waits for its nodes to say that all is freed.</summary>
    public TimeSpan CloseTimeout { get; init; } = TimeSpan.FromSeconds(3);

    /// <summary>Whether Akka's death watch says when a node has stopped or was removed. It needs the driver to be a member.</summary>
    public bool WatchesNodes { get; init; }

    public int Ticks(TimeSpan span) => (int)Math.Ceiling(span / Heartbeat);
}
