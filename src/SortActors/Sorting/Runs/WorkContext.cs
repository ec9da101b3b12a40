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

    /// <summary>Counts merged bytes, or merged records where records have no size.</summary>
    public void Advance(long amount) => advance?.Invoke(amount);
}
