using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>What one call of a worker is told, and tells back while it runs.</summary>
/// <param name="advance">Takes progress.</param>
/// <param name="cancellation">Stops the call. Look at it several times a second.</param>
internal sealed class WorkContext(Action<long>? advance = null, CancellationToken cancellation = default)
{
    public CancellationToken Cancellation => cancellation;

    public long SpilledBytes { get; set; }

    /// <summary>The time of the work that was done for this call before it began.</summary>
    public TimeSpan Prepared { get; set; }

    /// <summary>A checkpoint's file, to which the call's runs spill in place of a temp file.</summary>
    public SpillFile? RunFile { get; set; }

    public Resumption? Resumed { get; set; }

    /// <summary>Counts merged bytes, or merged records where records have no size.</summary>
    public void Advance(long amount) => advance?.Invoke(amount);
}

/// <summary>The splits or parts that a call took from a checkpoint, or why it could not.</summary>
internal sealed record Resumption(int Count, string? Warning = null);
