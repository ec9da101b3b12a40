using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Platform;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>
/// The driver of one job. It opens the job on each node, renews its lease there, goes on without a node that its
/// <see cref="HealthMonitor"/> names, and closes the job everywhere. What the processors do is up to its <see cref="JobScheduler"/>.
/// Each node has a heartbeat of its own, so that no message makes this actor visit them all.
/// </summary>
internal sealed class JobActor : UntypedActor, IWithTimers
{
    // A node that was lost this often is not asked back.
    private const int MostSessions = 8;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly WorkerRegistry _workers = new();
    private readonly ActorExecutor _job;
    private readonly OpenJob _open;
    private readonly HealthMonitor _health;
    private readonly JobScheduler _scheduler;
    private readonly Queue<NodeState> _unopened;
    private Exception? _error;
    private TimeSpan _lastTick = Now;
    private TimeSpan _longestPause;
    private bool _hasWarned;

    private JobActor(ActorExecutor job, OpenJob open, IReadOnlyList<IActorRef>? nodes)
    {
        (_job, _open, _health) = (job, open, new HealthMonitor(job.Settings, _workers));
        var coordinator = Context.Watch(Context.ActorOf(PartitionCoordinator.Props(job.Id, job.Source.Keys, job.Payloads), "coordinator"));
        var clock = Context.System.Scheduler;
        var tasks = new TaskBoard(job.Id, _workers, Self, () => clock.MonotonicClock, _log);
        _scheduler = new JobScheduler(job, _workers, _health, tasks, Self, coordinator, _log);
        foreach (var node in nodes ?? [Context.ActorOf(ShardHost.Props(open, Self), "shards")])
        {
            _workers.Add(Settings.WatchesNodes ? Context.WatchWith(node, new NodeLeft(node, "left the cluster")) : node);
        }

        _unopened = new(_workers.Nodes.OrderBy(node => node.Name, StringComparer.Ordinal));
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
        Close(_error is null ? _workers.Living : []);
        _job.OnEnd(_error ?? ShuttingDown(), stopped: true);
    }

    protected override void OnReceive(object message)
    {
        try
        {
            Warn(_job.Connections?.Warning);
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
            // After a pause of this process Akka's scheduler makes up for every tick, which says nothing about the nodes.
            case Tick when Now - _lastTick >= Settings.Heartbeat / 2:
                Heartbeat();
                break;
            case NodeTick(var node) when Now - node.LastTick >= Settings.Heartbeat / 2:
                Heartbeat(node);
                break;
            case HostStatus report when _workers.Find(report.Node, report.Session) is { } node:
                Update(node, report);
                break;
            case HostFailed failed when _workers.Find(failed.Node, failed.Session) is { } node:
                Fail(node, failed.Error);
                break;
            case WorkFailed failed when _workers.FindProcessor(Sender) is { } processor:
                Fail(processor.Node, failed.Error);
                _scheduler.Receive(message, Sender);
                break;
            case JobClosed closed when _workers.Find(closed.Node, closed.Session) is { } node:
                Drop(new Verdict(node, "left the job", TimeSpan.Zero));
                break;
            case NodeLeft left when _workers.Find(left.Node) is { } node:
                Drop(new Verdict(node, left.Reason, left.MayReturn ? TimeSpan.Zero : null));
                break;
            case NodeJoined joined when !_job.NodesHoldData:
                Open(_workers.Add(joined.Node));
                break;
            case Terminated:
                throw new SortException("the job's coordinator was stopped; run the job again");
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
    private UntypedReceive Closing(HashSet<NodeState> open, int ticksLeft) => message =>
    {
        switch (message)
        {
            case JobClosed closed when _workers.Find(closed.Node, closed.Session) is { } node:
                open.Remove(node);
                StopIf(open.Count == 0);
                break;
            case NodeTick(var node) when open.Contains(node):
                Close([node]);
                break;
            case Tick:
                Become(Closing(open, ticksLeft - 1));
                StopIf(ticksLeft == 0);
                break;
        }
    };

    private void Heartbeat()
    {
        var pause = Now - _lastTick;
        (_lastTick, _longestPause) = (_lastTick + pause, pause > _longestPause ? pause : _longestPause);
        Drop(_health.Tick());
        if (Settings.Patience is not null && _health.OutageTicks > Settings.Ticks(Settings.OutageTimeout))
        {
            throw new SortException(
                $"no workers are left: no node has answered for {Settings.OutageTimeout.TotalSeconds:0.#} s. Nothing was committed; "
                + "check the network and the nodes, and run the job again");
        }

        _scheduler.Tick();
    }

    private void Heartbeat(NodeState node)
    {
        node.LastTick = Now;
        if (!node.IsLost && _job.ClusterPlan is not null)
        {
            Drop(_health.Tick(node, isRefused: !KeepLink(node)));
        }

        if (!node.IsGone)
        {
            node.Actor.Tell(
                node.Report is null ? _open with { Session = node.Session } : new KeepJob(_job.Id, _job.Log.State.Status));
            _scheduler.Tick(node);
        }
    }

    private bool KeepLink(NodeState node) =>
        Settings.WatchesNodes || node.Report?.Endpoint is not { } to || _job.Connections!.KeepLink(to);

    private void Update(NodeState node, HostStatus report)
    {
        var before = node.Report;
        _health.Heard(node, report.Endpoint);
        if (report.Sequence <= before?.Sequence)
        {
            return;
        }

        var crashed = _workers.Update(node, report);
        _scheduler.Reported(node, before, report);
        Warn(report.Warning);
        if (crashed is [var first, ..])
        {
            _scheduler.Lose(node, crashed, $"{first.Name} crashed");
        }

        _ = before is null && KeepLink(node);
        if (node.IsReady && before?.State != HostState.Ready)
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
        while (_unopened.TryDequeue(out var node))
        {
            Open(node);
            if (_job.NodesHoldData)
            {
                break;
            }
        }
    }

    private void Open(NodeState? node)
    {
        if (node is not null)
        {
            node.Actor.Tell(_open);
            Timers.StartPeriodicTimer(node, new NodeTick(node), Settings.Heartbeat);
        }
    }

    private void Fail(NodeState node, Payload failure)
    {
        switch (_job.Payloads.UnpackError(failure, node.Name))
        {
            case BadSplitException bad:
                _scheduler.Broken(bad);
                break;
            case SortException { IsTempDiskFault: true } error when Settings.Patience is not null && _workers.Remaining > 1:
                _job.Log.Warn($"{error.Message}. The job went on without that node");
                Drop(new Verdict(node, "cannot use its temporary disk", ReturnAfter: null));
                break;
            case var error:
                End(error);
                break;
        }
    }

    /// <summary>Goes on without a node. If it may return, its heartbeat from now on asks it to open the job anew.</summary>
    private void Drop(Verdict? verdict)
    {
        if (verdict is not var (node, why, returnAfter))
        {
            return;
        }

        var (wasLost, reason) = (node.IsLost, $"node {node.Name} {why}");
        var processors = _workers.Drop(node, forGood: returnAfter is null || Settings.Patience is null || node.Session == MostSessions);
        node.LastTick = Now + (returnAfter ?? default);
        _health.Forget(node);
        if (node.IsGone)
        {
            Close([node]);
            Timers.Cancel(node);
        }

        if (_job.NodesHoldData && !_scheduler.HasBegun)
        {
            throw new SortException($"{reason} before it named its shards; run the job again");
        }

        if (_workers.Remaining == 0)
        {
            throw new SortException(Settings.Patience is null && (_longestPause > Settings.Lease || Now - _lastTick > Settings.Lease)
                ? $"this process was paused for more than {Settings.Lease.TotalSeconds:0.#} s, so the nodes have freed its job. "
                    + "Nothing was committed; run the job again"
                : $"no workers are left: {reason}. Nothing was committed; start a node and run the job again");
        }

        if (!wasLost)
        {
            _scheduler.Lose(node, processors, reason);
        }
    }

    /// <summary>A blocked port shows at every node that needs it, and is worth one line.</summary>
    private void Warn(string? warning)
    {
        if (warning is not null && !_hasWarned)
        {
            _hasWarned = true;
            _job.Log.Warn(warning);
        }
    }

    private void End(Exception error)
    {
        _log.Debug("Closing job {0}: {1}", _job.Id, error.Message);
        _job.OnEnd(_error = error, stopped: false);
        Close(_workers.Nodes.Where(node => !node.IsGone));

        // A node that has already fallen silent, or is stuck, is not waited for.
        var open = _workers.Living.Where(node => node.Health.LateTicks * Settings.Heartbeat < (Settings.Patience ?? TimeSpan.MaxValue) / 2)
            .ToHashSet();
        Become(Closing(open, Settings.Ticks(Settings.CloseTimeout)));
        StopIf(open.Count == 0);
    }

    private void Close(IEnumerable<NodeState> nodes)
    {
        foreach (var node in nodes)
        {
            node.Actor.Tell(new CloseJob(_job.Id, _job.Log.State.Status));
        }
    }

    private void StopIf(bool isOver)
    {
        if (isOver)
        {
            Context.Stop(Self);
        }
    }

    private sealed record Tick : ILocalMessage;

    private sealed record NodeTick(NodeState Node) : ILocalMessage;
}
