namespace HistoSort.Pipeline;

/// <summary>Keeps a job's <see cref="JobStatus"/>, and decides between a cancel and the commit. Any thread may call it.</summary>
/// <param name="progress">Is passed every report.</param>
internal sealed class JobState(IProgress<SortProgress>? progress) : IProgress<SortProgress>
{
    // The status travels with every heartbeat.
    private const int LongestText = 500;

    private readonly Lock _gate = new();
    private SortProgress _latest;
    private SortException? _cancel;
    private (int Count, string Last) _recoveries = (0, "");
    private (JobOutcome Outcome, string Error) _end = (JobOutcome.Running, "");

    public JobStatus Status
    {
        get
        {
            lock (_gate)
            {
                var reached = new JobProgress(_latest.Phase, _latest.Done, _latest.Total ?? 0, _recoveries.Count);
                return new JobStatus(reached, _recoveries.Last, _end.Outcome, _end.Error);
            }
        }
    }

    public void Report(SortProgress value)
    {
        lock (_gate)
        {
            // Splits that are sorted again during a later phase do not take the job back.
            _latest = value.Phase == _latest.Phase ? value : _latest;
        }

        progress?.Report(value);
    }

    /// <exception cref="SortException">The job has been cancelled, so it must not commit.</exception>
    public void Enter(SortPhase phase)
    {
        lock (_gate)
        {
            _latest = _cancel is not null ? throw _cancel : new SortProgress(phase, 0, null);
        }
    }

    public void Recover(string reason)
    {
        lock (_gate)
        {
            _recoveries = (_recoveries.Count + 1, Shorten(reason));
        }
    }

    /// <summary>Returns what to end the job with. Once the commit has begun it is too late, and the job only lets its nodes go.</summary>
    public Exception Cancel(Guid job, string by)
    {
        lock (_gate)
        {
            if (_latest.Phase == SortPhase.Commit)
            {
                return SortJob.Disposed();
            }

            _end = (JobOutcome.Cancelled, Shorten($"job {job:N} was cancelled by {by}; nothing was committed"));
            return _cancel = new SortException(_end.Error);
        }
    }

    /// <summary>The first end counts. A job that is disposed without an error has finished.</summary>
    public void End(Exception error)
    {
        lock (_gate)
        {
            _end = _end.Outcome != JobOutcome.Running ? _end : error switch
            {
                ObjectDisposedException => (JobOutcome.Finished, ""),
                OperationCanceledException => (JobOutcome.Cancelled, "the job was stopped by its client"),
                _ => (JobOutcome.Failed, Shorten(error.Message)),
            };
        }
    }

    private static string Shorten(string text) => text.Length <= LongestText ? text : text[..LongestText] + "…";
}
