namespace HistoSort.Platform;

/// <summary>Defers a release until its last user is done. The owner counts as the first user, until it disposes this.</summary>
/// <param name="release">Runs once, on a worker thread.</param>
internal sealed class RefCount(Action release) : IDisposable
{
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
            _ = WorkerThreads.Run(release);
        }
    }
}
