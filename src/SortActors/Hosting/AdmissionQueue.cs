using HistoSort.Platform;

namespace HistoSort.Hosting;

/// <summary>
/// Lets a few calls work at a time and queues the others in order, which bounds a sorter's threads and working memory. A call that is
/// stuck in its caller's source or sink does not count, since that code may be waiting for a call in the queue.
/// </summary>
/// <param name="slots">The calls that work at a time.</param>
/// <param name="time">The clock.</param>
internal sealed class AdmissionQueue(int slots, TimeProvider time)
{
    // Stalls are counted in looks and not by the clock, so that a pause of this process makes no call seem stuck.
    private const int LooksInCaller = 5;

    // A comparer that blocks, or a source on another node, cannot be seen from here.
    private const int LooksAnywhere = 300;

    private static readonly TimeSpan s_look = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private readonly LinkedList<Ticket> _waiting = [];
    private readonly HashSet<Ticket> _working = [];
    private ITimer? _timer;

    public int Waiting => _waiting.Count;

    /// <summary>Waits for the call's turn, which lasts until the result is disposed.</summary>
    public async Task<IDisposable> EnterAsync(JobActivity activity, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var ticket = new Ticket(this, activity);

        // A call from a comparer, a source or a sink is part of the work of a job that has its turn.
        if (WorkerThreads.IsCurrent)
        {
            return ticket;
        }

        lock (_gate)
        {
            _waiting.AddLast(ticket.Place);
            Admit();
        }

        try
        {
            await ticket.Turn.Task.WaitAsync(cancellation).ConfigureAwait(false);
            return ticket;
        }
        catch
        {
            ticket.Dispose();
            throw;
        }
    }

    private void Leave(Ticket ticket)
    {
        lock (_gate)
        {
            ticket.Place.List?.Remove(ticket.Place);
            _working.Remove(ticket);
            Admit();
        }
    }

    private void Look()
    {
        lock (_gate)
        {
            foreach (var ticket in _working)
            {
                ticket.Look();
            }

            Admit();
        }
    }

    private void Admit()
    {
        for (var free = slots - _working.Count(ticket => !ticket.IsStuck); free > 0 && _waiting.First?.Value is { } next; free--)
        {
            _waiting.RemoveFirst();
            _working.Add(next);
            next.Turn.SetResult();
        }

        if (_waiting.Count > 0)
        {
            _timer ??= time.CreateTimer(_ => Look(), null, s_look, s_look);
        }
        else
        {
            _timer?.Dispose();
            _timer = null;
        }
    }

    private sealed class Ticket(AdmissionQueue queue, JobActivity activity) : IDisposable
    {
        private int _steps;
        private int _stillLooks;

        public LinkedListNode<Ticket> Place => field ??= new(this);

        public TaskCompletionSource Turn { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool IsStuck => _steps == activity.Steps && _stillLooks >= (activity.IsInCaller ? LooksInCaller : LooksAnywhere);

        public void Look() => (_stillLooks, _steps) = (_steps == activity.Steps ? _stillLooks + 1 : 0, activity.Steps);

        public void Dispose() => queue.Leave(this);
    }
}
