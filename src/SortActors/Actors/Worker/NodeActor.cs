using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Worker;

/// <summary>
/// A node's entry point. It starts a <see cref="ShardHost"/> for each job that comes, and passes that job's messages on to it.
/// </summary>
internal sealed class NodeActor(NodeSettings settings, ITransport transport) : UntypedActor
{
    private const int RememberedJobs = 1024;
    private const int ListedJobs = 256;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly Dictionary<Guid, (IActorRef Host, NodeJob Job)> _jobs = [];

    // So that a late OpenJob does not start a finished job again, and a driver that was away hears of a cancel.
    private readonly OrderedDictionary<Guid, NodeJob?> _closed = [];

    public static Props Props(NodeSettings settings, ITransport transport) => LocalActors.Props(() => new NodeActor(settings, transport));

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PostStop()
    {
        foreach (var (_, job) in _jobs.Values)
        {
            job.End(JobEventKind.Left, "this node is leaving the cluster");
        }
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case StateChanged changed:
                Find(changed.Job)?.State = changed.State;
                break;
            case CancelJob cancel:
                Cancel(cancel);
                break;
            case OpenJob open when !_jobs.ContainsKey(open.Job) && open.Session > LastSession(open.Job):
                Open(open);
                break;
            case IJobMessage forJob:
                Note(forJob);
                Deliver(forJob);
                break;
            case LeaseEnded when _jobs.Count > 1:
                Sender.Tell(message);
                break;
            case HostStopped stopped when _jobs.TryGetValue(stopped.Job, out var ended):
                _jobs.Remove(stopped.Job);
                _log.Debug("Job {0} has ended here", stopped.Job);
                ended.Job.End(JobEventKind.Abandoned, "its client has fallen silent, or has gone on without this node");
                Remember(stopped.Job, ended.Job);
                break;
            case IForeignMessage other:
                other.Refuse(Sender, Self);
                break;
            case ListJobs:
                var jobs = _jobs.Values.OrderBy(entry => entry.Job.Since).Take(ListedJobs).Select(entry => entry.Job.Info);
                Sender.Tell(new JobsListed(settings.Processors, settings.Memory.Limit, settings.Memory.Used, [.. jobs]));
                break;
        }
    }

    private NodeJob? Find(Guid id) => _jobs.TryGetValue(id, out var entry) ? entry.Job : _closed.GetValueOrDefault(id);

    /// <summary>The newest session of a job that has ended here. One that was closed or cancelled has no further session.</summary>
    private int LastSession(Guid id) => !_closed.TryGetValue(id, out var job) ? -1 : job is { IsOver: false } ? job.Session : int.MaxValue;

    private void Open(OpenJob open)
    {
        _closed.Remove(open.Job);
        _log.Debug("Taking job {0} of {1}", open.Job, Sender.Path.Address);
        var host = Context.ActorOf(ShardHost.Props(open, Sender, new NodeContext(Self, transport, settings)), $"job-{open.Job:N}");
        _jobs[open.Job] = (Context.WatchWith(host, new HostStopped(open.Job)), new NodeJob(open.Job, open.Session, Sender, settings.Log));
        _jobs[open.Job].Job.Start();
    }

    private void Note(IJobMessage message)
    {
        switch (message)
        {
            case KeepJob or OpenJob when Find(message.Job)?.Cancel is { } cancel:
                Sender.Tell(cancel);
                break;
            case KeepJob keep:
                Find(keep.Job)?.Update(keep.Status);
                break;
            case CloseJob close:
                Find(close.Job)?.Close(close.Status);
                break;
        }
    }

    private void Deliver(IJobMessage message)
    {
        if (_jobs.TryGetValue(message.Job, out var entry))
        {
            entry.Host.Forward(message);
        }
        else if (message is OpenJob or KeepJob or CloseJob)
        {
            Remember(message.Job, null);
            Sender.Tell(new JobClosed(message.Job, LastSession(message.Job), Self));
        }
    }

    /// <summary>The job is freed at once, since its driver may be stopped or out of reach for as long as the lease lasts.</summary>
    private void Cancel(CancelJob cancel)
    {
        if (_jobs.TryGetValue(cancel.Job, out var entry))
        {
            entry.Job.Cancel = cancel;
            entry.Job.End(JobEventKind.Cancelled, $"{cancel.By} asked for it");
        }

        var job = Find(cancel.Job);
        if (job is { Cancel: not null, Outcome: JobOutcome.Running })
        {
            job.Driver.Tell(cancel);
        }

        entry.Host?.Tell(new CloseJob(cancel.Job));
        Sender.Tell(new CancelAnswered(job?.Cancel is not null, job?.Outcome ?? default));
    }

    private void Remember(Guid id, NodeJob? job)
    {
        if (_closed.TryAdd(id, job) && _closed.Count > RememberedJobs)
        {
            _closed.RemoveAt(0);
        }
    }

    /// <summary>Host to node, for the list of jobs.</summary>
    internal sealed record StateChanged(Guid Job, HostState State) : ILocalMessage;

    /// <summary>Host to node: my driver is silent. It comes back if other jobs could use the memory.</summary>
    internal sealed record LeaseEnded : ILocalMessage;

    private sealed record HostStopped(Guid Job) : ILocalMessage;
}
