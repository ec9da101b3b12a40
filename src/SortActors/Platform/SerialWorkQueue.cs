namespace HistoSort.Platform;

/// <summary>
/// Runs work in order, one piece at a time, on a worker thread. The thread goes straight on to what is waiting, since
/// putting it to sleep and waking it again takes a fifth as long as sorting a split does.
/// </summary>
internal sealed class SerialWorkQueue
{
    // The first is the one that is running.
    private readonly Queue<Action> _work = new();

    /// <summary>Adds work that handles its own exceptions.</summary>
    public void Add(Action work)
    {
        lock (_work)
        {
            _work.Enqueue(work);
            if (_work.Count == 1)
            {
                WorkerThreads.Start(() => RunFrom(work));
            }
        }
    }

    private void RunFrom(Action? work)
    {
        while (work is not null)
        {
            work();
            lock (_work)
            {
                _work.Dequeue();
                _work.TryPeek(out work);
            }
        }
    }
}
