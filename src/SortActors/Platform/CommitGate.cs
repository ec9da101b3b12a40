namespace HistoSort.Platform;

/// <summary>Counts the commits that are under way in this process, so that a stop signal can wait for them.</summary>
internal sealed class CommitGate
{
    private readonly object _gate = new();
    private int _inside;
    private bool _closed;

    public static CommitGate OfProcess { get; } = new();

    /// <summary>There may be old files to remove, or uploads to abort, which takes longer than a stop signal usually allows.</summary>
    public bool NeedsCleanUp { get; set; }

    /// <summary>Keeps the process from being stopped by a signal until the result is disposed.</summary>
    /// <exception cref="OperationCanceledException">The process is stopping, so no commit may begin.</exception>
    public Pass Enter()
    {
        lock (_gate)
        {
            _inside += _closed ? throw new OperationCanceledException() : 1;
            NeedsCleanUp = true;
            return new Pass(this);
        }
    }

    /// <summary>Lets no commit begin, and returns once those under way have ended.</summary>
    public void Close()
    {
        lock (_gate)
        {
            _closed = true;
            while (_inside > 0)
            {
                Monitor.Wait(_gate);
            }
        }
    }

    internal readonly struct Pass(CommitGate owner) : IDisposable
    {
        public void Dispose()
        {
            lock (owner._gate)
            {
                owner._inside--;
                Monitor.PulseAll(owner._gate);
            }
        }
    }
}
