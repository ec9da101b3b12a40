namespace HistoSort.Platform;

/// <summary>Defers a release until its last user is done. The owner counts as the first user, until it disposes this.</summary>
/// <param name="release">Runs once, on a worker thread.</param>
internal sealed class RefCount(Action release) : IDisposable
{
    // Hundreds of jobs may end at once, and must not each get a thread for it.
    private static readonly SerialWorkQueue[] s_releases = [new(), new(), new(), new()];
    private static int s_turn;

    private int _users = 1;

    /// <summary>Adds a user, who disposes the result once. Returns null if the last user has left.</summary>
    public IDisposable? TryEnter()
    {
        for (var users = Volatile.Read(ref _users); users > 0; users = Volatile.Read(ref _users))
        {
            if (Interlocked.CompareExchange(ref _users, users + 1, users) == users)
            {
                return this;
            }
        }

        return null;
    }

    public void Dispose()
    {
        if (Interlocked.Decrement(ref _users) == 0)
        {
            s_releases[(uint)Interlocked.Increment(ref s_turn) % s_releases.Length].Add(Release);
        }
    }

    private void Release()
    {
        try
        {
            release();
        }
        catch (Exception)
        {
            // The job has ended, so nobody is left to tell, and the releases behind this one must still run.
        }
    }
}
