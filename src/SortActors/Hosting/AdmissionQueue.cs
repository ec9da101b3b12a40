using HistoSort.Platform;

namespace HistoSort.Hosting;

/// <summary>
/// Lets a few calls work at a time and queues the others in order, which bounds a sorter's threads and working memory. The caller's code
/// may be waiting for a call in the queue. So a call whose sources or reader stall frees its memory and queues again when they go on,
/// and one that is stuck elsewhere does not count.
/// </summary>
/// <param name="slots">The calls that work at a time.</param>
/// <param name="time">The clock.</param>
internal sealed class AdmissionQueue(int slots, TimeProvider time)
{
    // Stalls are counted in looks and not by the clock, so that a pause of this process makes no call seem stuck.
    private const int LooksAtStream = 2;
    private const int LooksInCaller = 20;

    // A comparer that blocks, or a source on another node, cannot be seen from here.
    private const int LooksAnywhere = 1200;

    // A stream that gives fewer records than this between two looks only trickles, and could keep its turn for ever.
    private const int TrickleSteps = 64;

    private static readonly TimeSpan s_look = TimeSpan.FromMilliseconds(25);

    private readonly Lock _gate = new();
    private readonly LinkedList<Ticket> _new = [];
    private readonly LinkedList<Ticket> _resuming = [];
    private readonly HashSet<Ticket> _working = [];
    private ITimer? _timer;
    private bool _resumedLast;

    public int Waiting => _new.Count + _resuming.Count;

    /// <summary>Waits for the call's turn, which lasts until the result is disposed.</summary>
    public async Task<IDisposable> EnterAsync(JobActivity activity, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var ticket = new Ticket(this, activity);
        try
        {
            await (JobActivity.IsInsideJob ? Task.CompletedTask : Enqueue(ticket, _new)).WaitAsync(cancellation).ConfigureAwait(false);
            return ticket;
        }
        catch
        {
            ticket.Dispose();
            throw;
        }
    }

    private Task Enqueue(Ticket ticket, LinkedList<Ticket> line)
    {
        lock (_gate)
        {
            if (!ticket.HasLeft)
            {
                ticket.Turn = new(TaskCreationOptions.RunContinuationsAsynchronously);
                line.AddLast(ticket.Place);
                Admit();
            }

            return ticket.Turn!.Task;
        }
    }

    private void Leave(Ticket ticket)
    {
        lock (_gate)
        {
            _working.Remove(ticket);
            ticket.HasLeft = true;
            ticket.EndWait();
            Admit();
        }
    }

    private void Look()
    {
        lock (_gate)
        {
            _working.RemoveWhere(ticket => ticket.LookAndSuspend());
            Admit();
        }
    }

    private void Admit()
    {
        for (var free = slots - _working.Count(ticket => !ticket.IsStuck); free > 0 && Waiting > 0; free--)
        {
            // The lines take turns: slow sources starve no new call, and a call that feeds a suspended one does not wait for all others.
            _resumedLast = _resuming.Count > 0 && (!_resumedLast || _new.Count == 0);
            var next = (_resumedLast ? _resuming : _new).First!.Value;
            _working.Add(next);
            next.EndWait();
        }

        if (Waiting > 0)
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
        private int _slowLooks;

        public LinkedListNode<Ticket> Place => field ??= new(this);

        public TaskCompletionSource? Turn { get; set; }

        public bool HasLeft { get; set; }

        public bool IsStuck => _steps == activity.Steps && _stillLooks >= (activity.IsInCaller ? LooksInCaller : LooksAnywhere);

        /// <summary>Returns whether the call has given up its turn.</summary>
        public bool LookAndSuspend()
        {
            var steps = activity.Steps - _steps;
            (_steps, _stillLooks) = (_steps + steps, steps == 0 ? _stillLooks + 1 : 0);
            _slowLooks = activity.AwaitsStream && steps < TrickleSteps ? _slowLooks + 1 : 0;
            var suspends = (_slowLooks >= LooksAtStream || IsStuck) && activity.TryFreeMemory();
            activity.Resumption = suspends ? new(() => queue.Enqueue(this, queue._resuming)) : null;
            return suspends;
        }

        public void EndWait()
        {
            Place.List?.Remove(Place);
            (_stillLooks, _slowLooks, activity.Resumption) = (0, 0, null);
            Turn?.TrySetResult();
        }

        public void Dispose() => queue.Leave(this);
    }
}
