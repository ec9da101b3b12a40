using HistoSort.Platform;

namespace HistoSort.Actors.Worker;

/// <summary>
/// Defers a release until its last user is done. Runs are native memory that other processors' threads read in
/// place, so an actor that stops cannot simply free them.
/// </summary>
/// <param name="release">Runs once, on a worker thread.</param>
internal sealed class RefCount(Action release)
{
    private int _users = 1;

    /// <summary>Adds a user, unless the last one has left.</summary>
    public bool TryEnter()
    {
        for (var users = Volatile.Read(ref _users); users > 0; users = Volatile.Read(ref _users))
        {
            if (Interlocked.CompareExchange(ref _users, users + 1, users) == users)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Ends one use. The owner counts as the first user.</summary>
    public void Leave()
    {
        if (Interlocked.Decrement(ref _users) == 0)
        {
            _ = WorkerThreads.Run(release);
        }
    }
}
