using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;

namespace HistoSort.Actors.Worker;

/// <summary>
/// One job on one node. It makes the job's workload, waits for memory, parents the processors, replaces those that crash, and frees
/// everything when the job ends or its driver falls silent.
/// </summary>
/// <param name="open">The job.</param>
/// <param name="driver">Its job actor.</param>
/// <param name="node">The node; null for a local job, which knows the host itself.</param>
internal sealed class ShardHost(OpenJob open, IActorRef driver, NodeContext? node) : UntypedActor, IWithTimers
{
    // The lease is counted in ticks, so that a pause of this process does not use it up.
    private const int TicksInLease = 5;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly HostedJob _job = new(open.Job, node?.Transport, open.Driver);
    private readonly List<IActorRef> _processors = [];
    private HostState _state;
    private Payload? _inventory;
    private HostFailed? _failure;
    private long _reports;
    private int _spawned;
    private int _silentTicks;

    public ITimerScheduler Timers { get; set; } = null!;

    private IActorRef Node => node?.Actor ?? Self;

    public static Props Props(OpenJob open, IActorRef driver, NodeContext? node = null) =>
        LocalActors.Props(() => new ShardHost(open, driver, node));

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PreStart()
    {
        if (node is not null)
        {
            Timers.StartPeriodicTimer(nameof(LeaseTick), new LeaseTick(), open.Lease / TicksInLease);
        }

        Open();

        // The first report says where the driver can call this node, which may need that link to open the job.
        Report();
    }

    protected override void PostStop()
    {
        _job.Dispose();
        driver.Tell(new JobClosed(open.Job, open.Session, Node));
    }

    /// <summary>What every state but the last does.</summary>
    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case OpenJob next when next.Session > open.Session:
                _log.Info("Freeing job {0}, which has gone on without this node", open.Job);
                Close();
                break;
            case OpenJob or KeepJob:
                _silentTicks = 0;
                Report();
                break;
            case Failed failed:
                _failure ??= new HostFailed(open.Job, open.Session, Node, _job.Payloads.PackError(failed.Error));
                Report();
                break;
            case LeaseTick when _silentTicks < TicksInLease:
                _silentTicks++;
                break;
            case LeaseTick when open.Lease * _silentTicks / TicksInLease < open.OutageTimeout:
                // The driver may only have lost its network, so its runs stay while they are in nobody's way.
                _silentTicks++;
                Node.Tell(new NodeActor.LeaseEnded());
                break;
            case LeaseTick or NodeActor.LeaseEnded:
                _log.Info("Freeing job {0}, whose driver has fallen silent", open.Job);
                Close();
                break;
            case CloseJob:
                Close();
                break;
        }
    }

    /// <summary>A worker thread makes the workload. With <paramref name="retry"/> it failed to fetch the description, and waits.</summary>
    private UntypedReceive Opening(bool retry) => message =>
    {
        switch (message)
        {
            case Opened { Inventory: null }:
                _log.Debug("The description of job {0} was out of reach, and will be fetched again", open.Job);
                Become(Opening(retry: true));
                break;
            case Opened opened:
                _inventory = opened.Inventory;
                Admit();
                Report();
                break;
            case OpenJob or KeepJob when retry:
                Open();
                OnReceive(message);
                break;
            default:
                OnReceive(message);
                break;
        }
    };

    private void WaitingForMemory(object message)
    {
        if (message is OpenJob or KeepJob)
        {
            Admit();
        }

        OnReceive(message);
    }

    private UntypedReceive Ready(AnswerCombiner combiner) => message =>
    {
        if (message is Terminated terminated)
        {
            _log.Info("Replacing {0} of job {1}, which has stopped", terminated.ActorRef.Path.Name, open.Job);
            _processors.Remove(terminated.ActorRef);
            Spawn();
            Report();
            return;
        }

        combiner.Receive(message, Sender);
        OnReceive(message);
    };

    /// <summary>Waits until the last worker thread has let go of the job.</summary>
    private void Closing(object message)
    {
        if (message is Freed)
        {
            Context.Stop(Self);
        }
    }

    private void Open()
    {
        var use = _job.Users.TryEnter();
        Self.TellResult(() =>
        {
            using (use)
            {
                _job.Workload = node is null
                    ? ((ILocalPlan)((LocalPayload)open.Description).Content).CreateWorkload()
                    : FetchWorkload(node);
                var inventory = _job.Workload?.Inventory();
                return new Opened(
                    inventory is null ? null : _job.Payloads.Pack(PayloadStore.WholeJob, inventory, to => to.WriteBlob(inventory)));
            }
        }, error => new Failed(error));
        Become(Opening(retry: false));
    }

    private IWorkload? FetchWorkload(NodeContext on)
    {
        var described = _job.Payloads.TryUnpack(
            open.Description, reader => Tuple.Create(reader.ReadString(), reader.ReadBlob()), _job.Closing);
        var link = new DriverLink(cancellation => _job.Payloads.ConnectForData(open.Driver!, cancellation));
        return described is var (name, description)
            ? on.Settings.Workloads(name)(
                BinaryIo.Reader(description),
                new NodeResources(on.Settings.Memory, on.Settings.TempDirectories, link, _job.Stalls, on.Settings.CompressTemp))
            : null;
    }

    private void Admit()
    {
        var count = node is null ? open.Processors : Reserve(node.Settings);
        _state = count > 0 ? HostState.Ready : HostState.WaitingForMemory;
        node?.Actor.Tell(new NodeActor.StateChanged(open.Job, _state));
        _log.Debug("Job {0} is {1}, with {2} processors", open.Job, _state, count);
        while (_processors.Count < count)
        {
            Spawn();
        }

        var provider = ((ExtendedActorSystem)Context.System).Provider;
        Become(count > 0 ? Ready(new AnswerCombiner(_job, _processors, Node, Self, provider)) : new UntypedReceive(WaitingForMemory));
    }

    /// <summary>Reserves the processors' scratch memory. Returns their number, or 0 if the memory is not free yet.</summary>
    private int Reserve(NodeSettings settings)
    {
        var each = _job.Workload!.WorkerBytes;
        var most = Math.Min(Math.Min(settings.Processors, NodeSettings.MaxProcessors), settings.Memory.Limit / Math.Max(1, each));
        var count = (int)Math.Max(1, open.Processors == 0 ? most : Math.Min(open.Processors, most));

        // A job too large for even one processor waits until it is alone, and then runs with the least it can.
        var bytes = Math.Min(each * count, settings.Memory.Limit);
        if (!settings.Memory.TryReserve(bytes))
        {
            return 0;
        }

        _job.Reserved = (settings.Memory, bytes);
        return count;
    }

    private void Spawn() => _processors.Add(Context.Watch(Context.ActorOf(ProcessorActor.Props(_job), $"processor-{_spawned++}")));

    private void Report() => driver.Tell(_failure ?? (object)new HostStatus(
        open.Job, open.Session, Node, ++_reports, _state, [.. _processors], _job.Payloads.Endpoint, _inventory, _job.Merged)
    {
        IsStalled = _job.Stalls.Look(),
        Warning = _job.Warning,
    });

    private void Close()
    {
        _job.Dispose();
        _processors.ForEach(Context.Stop);
        _ = _job.Freed.PipeTo(Self, success: () => new Freed());
        Become(Closing);
    }

    /// <summary>The job cannot go on, for a reason found on this node.</summary>
    internal sealed record Failed(Exception Error) : ILocalMessage;

    private sealed record Opened(Payload? Inventory) : ILocalMessage;

    private sealed record LeaseTick : ILocalMessage;

    private sealed record Freed : ILocalMessage;
}
