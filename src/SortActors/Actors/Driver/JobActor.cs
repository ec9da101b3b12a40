using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Platform;

namespace HistoSort.Actors.Driver;

/// <summary>
/// Keeps one job's nodes: opens the job on each, renews its lease, notices when one is lost, and closes it everywhere.
/// What the processors do is up to its <see cref="JobScheduler"/>.
/// </summary>
internal sealed class JobActor(JobContext job) : UntypedActor, IWithTimers
{
    private readonly WorkerRegistry _roster = new();
    private JobScheduler? _foreman;
    private OpenJob? _open;
    private Exception? _error;
    private int _closingTicks;
    private TimeSpan _lastTick;
    private TimeSpan _longestPause;

    public ITimerScheduler Timers { get; set; } = null!;

    private JobScheduler JobScheduler => _foreman!;

    private TimeSpan SinceTick => Context.System.Scheduler.MonotonicClock - _lastTick;

    public static Props Props(JobContext job) => LocalActors.Props(() => new JobActor(job));

    public static SortException ShuttingDown() => new("the job was stopped because its actor system is shutting down");

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PreStart()
    {
        var settings = job.Settings;
        var coordinator = Context.Watch(
            Context.ActorOf(PartitionCoordinator.Props(job.Id, job.Plan.Keys, job.PayloadStore), "coordinator"));
        _foreman = new JobScheduler(job, _roster, Self, coordinator);
        _open = new OpenJob(job.Id, job.Description, job.PayloadStore.Endpoint, settings.Processors, settings.Lease);
        _lastTick = Context.System.Scheduler.MonotonicClock;
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), settings.Heartbeat);
        foreach (var node in settings.Remote?.Nodes ?? [Context.ActorOf(ShardHost.Props(_open, Self), "shards")])
        {
            _roster.Add(node);
        }

        Renew();
    }

    protected override void PostStop()
    {
        var error = _error ?? ShuttingDown();
        CloseNodes();
        job.End(error);
    }

    protected override void OnReceive(object message)
    {
        try
        {
            Running(message);
            if (_error is null)
            {
                JobScheduler.Proceed();
            }
        }
        catch (Exception error)
        {
            End(error);
        }
    }

    private void Running(object message)
    {
        switch (message)
        {
            case Tick when SinceTick < job.Settings.Heartbeat / 2:
                // After a pause of this process the scheduler makes up for every tick, which says nothing about the nodes.
                break;
            case Tick:
                _longestPause = SinceTick > _longestPause ? SinceTick : _longestPause;
                _lastTick += SinceTick;
                if (job.Settings.Remote is not null && _roster.Tick(job.Settings.Ticks(job.Settings.NodeTimeout)) is var (lost, reason))
                {
                    Drop(lost, reason);
                }

                Renew();
                JobScheduler.Remind();
                break;
            case HostReported report when _roster.Find(report.Node) is { IsLost: false } member:
                if (_roster.Update(member, report) is { Count: > 0 } crashed)
                {
                    JobScheduler.Lose(crashed, $"{crashed[0].Name} crashed");
                }

                if (job.Plan.NodesHoldData && _roster.Living.Any(other => other.Report is null))
                {
                    OpenNext();
                }

                break;
            case HostFailed failed when _roster.Find(failed.Node) is { IsLost: false } member:
                throw job.PayloadStore.UnpackError(failed.Error, member.Name);
            case JobClosed closed when _roster.Find(closed.Node) is { IsLost: false } member:
                Drop(member, "left the job");
                break;
            case NodeLeft left when _roster.Find(left.Node) is { IsLost: false } member:
                Drop(member, left.Reason);
                break;
            case NodeJoined joined when !job.Plan.NodesHoldData:
                _roster.Add(joined.Node)?.Node.Tell(_open);
                break;
            case Terminated:
                throw new SortException("the job's coordinator was stopped; run the job again");
            case EndJob end:
                End(end.Error);
                break;
            default:
                JobScheduler.Receive(message, Sender);
                break;
        }
    }

    private void Closing(object message)
    {
        switch (message)
        {
            case JobClosed closed:
                _roster.Find(closed.Node)?.IsClosed = true;
                break;
            case Tick:
                _closingTicks++;
                CloseNodes();
                break;
        }

        // A node that stays silent frees the job by itself when the lease ends.
        if (_roster.Living.All(member => member.IsClosed) || _closingTicks > job.Settings.Ticks(job.Settings.CloseTimeout))
        {
            Context.Stop(Self);
        }
    }

    private void Renew()
    {
        foreach (var member in _roster.Living.Where(member => member.Report is not null))
        {
            member.Node.Tell(new KeepJob(job.Id));
        }

        OpenNext();
    }

    /// <summary>
    /// A job that needs every node takes their memory one at a time, in the one order that all jobs use, so two jobs never
    /// each hold what the other waits for. Any other job starts on the nodes that have room.
    /// </summary>
    private void OpenNext()
    {
        var blocked = false;
        foreach (var member in _roster.Living.OrderBy(member => member.Name, StringComparer.Ordinal))
        {
            if (member.Report is null && blocked)
            {
                member.SilentTicks = 0;
            }
            else if (member.Report is null)
            {
                member.Node.Tell(_open);
            }

            blocked |= job.Plan.NodesHoldData && !member.IsReady;
        }
    }

    private void Drop(NodeState member, string reason)
    {
        member.Node.Tell(new CloseJob(job.Id));
        var slots = _roster.Drop(member);
        reason = $"node {member.Name} {reason}";
        if (job.Plan.NodesHoldData && !JobScheduler.HasBegun)
        {
            throw new SortException($"{reason} before it named its shards; run the job again");
        }

        if (!_roster.Living.Any())
        {
            throw new SortException(_longestPause > job.Settings.Lease || SinceTick > job.Settings.Lease
                ? $"this process was paused for more than {job.Settings.Lease.TotalSeconds:0.#} s, so the nodes have freed its job. "
                    + "Nothing was committed; run the job again"
                : $"no workers are left: {reason}. Nothing was committed; start a node and run the job again");
        }

        JobScheduler.Lose(slots, reason);
    }

    private void End(Exception error)
    {
        _error = error;
        job.Fail(error);
        CloseNodes();
        Become(Closing);
        Closing(error);
    }

    private void CloseNodes()
    {
        foreach (var member in _roster.Living.Where(member => !member.IsClosed))
        {
            member.Node.Tell(new CloseJob(job.Id));
        }
    }

    private sealed record Tick : ILocalMessage;
}
