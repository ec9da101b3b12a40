using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;

namespace HistoSort.Actors.Worker;

/// <summary>What a <see cref="NodeActor"/> knows of one job, from its start until a while after its end.</summary>
internal sealed class NodeJob(Guid id, int session, IActorRef driver, Action<JobEvent>? log)
{
    private JobProgress _progress = JobProgress.None;
    private bool _hasEnded;
    private bool _isClosed;

    public IActorRef Driver => driver;

    public int Session => session;

    public bool IsOver => _isClosed || Cancel is not null;

    public long Since { get; } = Environment.TickCount64;

    public HostState State { get; set; }

    /// <summary>What the driver has said of the end.</summary>
    public JobOutcome Outcome { get; private set; }

    public CancelJob? Cancel { get; set; }

    public HostedJobInfo Info =>
        new(id, driver.Path.Address.HostPort(), State, TimeSpan.FromMilliseconds(Environment.TickCount64 - Since), _progress);

    public void Start() => log?.Invoke(new JobEvent(JobEventKind.Started, Info, ""));

    public void Update(JobStatus? status)
    {
        // A heartbeat may be overtaken by a later one.
        if (status is null || Outcome != JobOutcome.Running || status.Progress.Recoveries < _progress.Recoveries)
        {
            return;
        }

        var recoveries = status.Progress.Recoveries - _progress.Recoveries;
        (_progress, Outcome) = (status.Progress, status.Outcome);
        if (recoveries > 0 && !_hasEnded)
        {
            log?.Invoke(new JobEvent(JobEventKind.Recovered, Info, status.LastRecovery, recoveries));
        }
    }

    public void Close(JobStatus? status)
    {
        _isClosed = true;
        Update(status);
        var (kind, detail) = Outcome switch
        {
            JobOutcome.Finished => (JobEventKind.Finished, ""),
            JobOutcome.Failed => (JobEventKind.Failed, status?.Error),
            JobOutcome.Cancelled => (JobEventKind.Cancelled, status?.Error),
            _ => (JobEventKind.Left, "its client has given this node up"),
        };
        End(kind, detail ?? "");
    }

    /// <summary>Only the first end is logged.</summary>
    public void End(JobEventKind kind, string detail)
    {
        if (!_hasEnded)
        {
            _hasEnded = true;
            log?.Invoke(new JobEvent(kind, Info, detail));
        }
    }
}
