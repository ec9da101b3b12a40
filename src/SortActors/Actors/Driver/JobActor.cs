using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Platform;

namespace HistoSort.Actors.Driver;

/// <summary>
/// The driver of one job. It opens the job on each node, renews its lease there, notices when a node is lost, and closes the job
/// everywhere. What the processors do is up to its <see cref="JobScheduler"/>.
/// </summary>
internal sealed class JobActor : UntypedActor, IWithTimers
{
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly WorkerRegistry _workers = new();
    private readonly ActorExecutor _job;
    private readonly OpenJob _open;
    private readonly JobScheduler _scheduler;
    private Exception? _error;
    private TimeSpan _lastTick = Now;
    private TimeSpan _longestPause;

    private JobActor(ActorExecutor job, OpenJob open, IReadOnlyList<IActorRef>? nodes)
    {
        (_job, _open) = (job, open);
        var coordinator = Context.Watch(Context.ActorOf(PartitionCoordinator.Props(job.Id, job.Source.Keys, job.Payloads), "coordinator"));
        _scheduler = new JobScheduler(job, _workers, Self, coordinator, _log);
        foreach (var node in nodes ?? [Context.ActorOf(ShardHost.Props(open, Self), "shards")])
        {
            _workers.Add(Settings.WatchesNodes ? Context.WatchWith(node, new NodeLeft(node, "left the cluster")) : node);
        }
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private static TimeSpan Now => Context.System.Scheduler.MonotonicClock;

    private JobSettings Settings => _job.Settings;

    /// <summary>Without <paramref name="nodes"/> the job hosts its processors itself.</summary>
    public static Props Props(ActorExecutor job, OpenJob open, IReadOnlyList<IActorRef>? nodes) =>
        LocalActors.Props(() => new JobActor(job, open, nodes));

    public static SortException ShuttingDown() => new("the job was stopped because its actor system is shutting down");

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PreStart()
    {
        _log.Debug("Opening job {0} on {1} nodes", _job.Id, _workers.Nodes.Count);
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), Settings.Heartbeat);
        OpenNext();
    }

    protected override void PostStop()
    {
        CloseNodes();
        _job.OnEnd(_error ?? ShuttingDown(), stopped: true);
    }

    protected override void OnReceive(object message)
    {
        try
        {
            Running(message);
            if (_error is null)
            {
                _scheduler.Proceed();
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
            case Tick when Now - _lastTick < Settings.Heartbeat / 2:
                // After a pause of this process Akka's scheduler makes up for every tick, which says nothing about the nodes.
                break;
            case Tick:
                Heartbeat();
                break;
            case HostStatus report when _workers.FindLiving(report.Node) is { } node:
                Update(node, report);
                break;
            case HostFailed failed when _workers.FindLiving(failed.Node) is { } node:
                End(_job.Payloads.UnpackError(failed.Error, node.Name));
                break;
            case JobClosed closed when _workers.FindLiving(closed.Node) is { } node:
                Drop(node, "left the job");
                break;
            case NodeLeft left when _workers.FindLiving(left.Node) is { } node:
                Drop(node, left.Reason);
                break;
            case NodeJoined joined when !_job.NodesHoldData:
                _workers.Add(joined.Node)?.Actor.Tell(_open);
                break;
            case Terminated:
                End(new SortException("the job's coordinator was stopped; run the job again"));
                break;
            case CancelJob cancel:
                End(_job.Log.State.Cancel(_job.Id, cancel.By));
                break;
            case EndJob end:
                End(end.Error);
                break;
            default:
                _scheduler.Receive(message, Sender);
                break;
        }
    }

    /// <summary>Waits for the nodes to say that they have freed the job. One that stays silent frees it when the lease ends.</summary>
    private UntypedReceive Closing(int ticksLeft) => message =>
    {
        switch (message)
        {
            case JobClosed closed:
                _workers.FindLiving(closed.Node)?.IsClosed = true;
                StopIfClosed();
                break;
            case Tick when ticksLeft == 0:
                _log.Debug("Not every node has confirmed the end of job {0}", _job.Id);
                Context.Stop(Self);
                break;
            case Tick:
                CloseNodes();
                Become(Closing(ticksLeft - 1));
                break;
        }
    };

    private void Heartbeat()
    {
        var pause = Now - _lastTick;
        (_lastTick, _longestPause) = (_lastTick + pause, pause > _longestPause ? pause : _longestPause);
        if (_job.ClusterPlan is not null && _workers.Tick(Settings.Ticks(Settings.NodeTimeout)) is var (lost, reason))
        {
            Drop(lost, reason);
        }

        foreach (var node in _workers.Living.Where(node => node.Report is not null))
        {
            node.Actor.Tell(new KeepJob(_job.Id, _job.Log.State.Status));
        }

        OpenNext();
        _scheduler.Remind();
    }

    private void Update(NodeState node, HostStatus report)
    {
        var wasReady = node.IsReady;
        if (_workers.Update(node, report) is [var first, ..] crashed)
        {
            _scheduler.Lose(crashed, $"{first.Name} crashed");
        }

        if (_job.NodesHoldData && node.IsReady && !wasReady)
        {
            OpenNext();
        }
    }

    /// <summary>
    /// A job that needs every node takes their memory one at a time, in the one order that all jobs use, so two jobs never each hold
    /// what the other waits for. Any other job starts on the nodes that have room.
    /// </summary>
    private void OpenNext()
    {
        var blocked = false;
        foreach (var node in _workers.Living.OrderBy(node => node.Name, StringComparer.Ordinal))
        {
            if (node.Report is null && blocked)
            {
                node.SilentTicks = 0;
            }
            else if (node.Report is null)
            {
                node.Actor.Tell(_open);
            }

            blocked |= _job.NodesHoldData && !node.IsReady;
        }
    }

    private void Drop(NodeState node, string reason)
    {
        node.Actor.Tell(new CloseJob(_job.Id, _job.Log.State.Status));
        var processors = _workers.Drop(node);
        reason = $"node {node.Name} {reason}";
        if (_job.NodesHoldData && !_scheduler.HasBegun)
        {
            throw new SortException($"{reason} before it named its shards; run the job again");
        }

        if (!_workers.Living.Any())
        {
            throw new SortException(_longestPause > Settings.Lease || Now - _lastTick > Settings.Lease
                ? $"this process was paused for more than {Settings.Lease.TotalSeconds:0.#} s, so the nodes have freed its job. "
                    + "Nothing was committed; run the job again"
                : $"no workers are left: {reason}. Nothing was committed; start a node and run the job again");
        }

        _scheduler.Lose(processors, reason);
    }

    private void End(Exception error)
    {
        _log.Debug("Closing job {0}: {1}", _job.Id, error.Message);
        _job.OnEnd(_error = error, stopped: false);
        CloseNodes();
        Become(Closing(Settings.Ticks(Settings.CloseTimeout)));
        StopIfClosed();
    }

    private void CloseNodes()
    {
        foreach (var node in _workers.Living.Where(node => !node.IsClosed))
        {
            node.Actor.Tell(new CloseJob(_job.Id, _job.Log.State.Status));
        }
    }

    private void StopIfClosed()
    {
        if (_workers.Living.All(node => node.IsClosed))
        {
            Context.Stop(Self);
        }
    }

    private sealed record Tick : ILocalMessage;
}
