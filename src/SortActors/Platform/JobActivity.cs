namespace HistoSort.Platform;

/// <summary>Shows whether a job moves on, or waits for its caller's source or sink. Any thread may call it.</summary>
/// <param name="progress">The caller's own progress, which gets every report.</param>
internal sealed class JobActivity(IProgress<SortProgress>? progress = null) : IProgress<SortProgress>
{
    private int _inCaller;
    private long _done;

    /// <summary>Changes whenever the job moves on. Nothing is lost if two threads count one step between them.</summary>
    public int Steps { get; private set; }

    public bool IsInCaller => Volatile.Read(ref _inCaller) > 0;

    public void Step() => Steps++;

    /// <summary>The job runs or awaits the caller's code until the result is disposed.</summary>
    public CallerScope EnterCaller()
    {
        Interlocked.Increment(ref _inCaller);
        return new CallerScope(this);
    }

    public void Report(SortProgress value)
    {
        Steps += Interlocked.Exchange(ref _done, value.Done) == value.Done ? 0 : 1;
        progress?.Report(value);
    }

    internal readonly struct CallerScope(JobActivity activity) : IDisposable
    {
        public void Dispose()
        {
            activity.Step();
            Interlocked.Decrement(ref activity._inCaller);
        }
    }
}
