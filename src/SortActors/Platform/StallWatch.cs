namespace HistoSort.Platform;

/// <summary>Notices a call that does not return, such as a read from a disk that hangs. Any thread may enter it.</summary>
internal sealed class StallWatch
{
    // The open calls that began before the last look, and those that began since.
    private readonly int[] _open = new int[2];
    private volatile int _current;

    /// <summary>Starts a call, which lasts until the result is disposed.</summary>
    public Call Enter()
    {
        var generation = _current;
        Interlocked.Increment(ref _open[generation]);
        return new Call(this, generation);
    }

    /// <summary>Whether a call that was open at the last look is open still. One thread looks.</summary>
    public bool Look()
    {
        if (Volatile.Read(ref _open[1 - _current]) > 0)
        {
            return true;
        }

        _current = 1 - _current;
        return false;
    }

    internal readonly struct Call(StallWatch? watch, int generation) : IDisposable
    {
        public void Dispose()
        {
            if (watch is not null)
            {
                Interlocked.Decrement(ref watch._open[generation]);
            }
        }
    }
}
