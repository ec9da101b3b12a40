namespace HistoSort.Actors.Driver;

/// <summary>A job's processors and timeouts.</summary>
internal sealed record JobSettings
{
    /// <summary>The processors of a local job. With nodes, the most on each, or 0 for each node's own number.</summary>
    public required int Processors { get; init; }

    /// <summary>How often leases are renewed, unanswered commands repeated, and progress reported.</summary>
    public TimeSpan Heartbeat { get; init; } = TimeSpan.FromMilliseconds(250);

    /// <summary>A node that is silent this long is given up, and its splits are rebuilt.</summary>
    public TimeSpan NodeTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>A node that hears nothing of the job this long frees it.</summary>
    public TimeSpan Lease { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>How long the end of a job waits for its nodes to say that all is freed.</summary>
    public TimeSpan CloseTimeout { get; init; } = TimeSpan.FromSeconds(3);

    /// <summary>Whether Akka's death watch says when a node has stopped or was removed. It needs the driver to be a member.</summary>
    public bool WatchesNodes { get; init; }

    public int Ticks(TimeSpan span) => (int)Math.Ceiling(span / Heartbeat);
}
