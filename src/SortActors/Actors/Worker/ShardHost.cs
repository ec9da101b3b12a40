using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Worker;

/// <summary>
/// One job on one node. It admits the job, parents its processors, replaces those that crash, and frees everything when
/// the job ends or its driver falls silent. Questions pass through its <see cref="Combiner"/>.
/// </summary>
/// <param name="open">The job.</param>
/// <param name="driver">Its job actor.</param>
/// <param name="node">The reference that the job knows this node by; null for a local job, which knows the host itself.</param>
/// <param name="settings">The node; null for a local job.</param>
internal sealed class ShardHost(OpenJob open, IActorRef driver, IActorRef? node, NodeSettings? settings) : UntypedActor, IWithTimers
{
    // The lease is counted in ticks, so that a pause of this process does not use it up.
    private const int TicksInLease = 5;

    private readonly HostedJob _job = new(open.Job, settings?.Transport, open.Driver);
    private readonly List<IActorRef> _processors = [];
    private Combiner? _combiner;
    private HostState _state;
    private Payload? _offer;
    private HostFailed? _failure;
    private long _sequence;
    private int _spawned;
    private int _silentTicks;
    private bool _opening;

    public ITimerScheduler Timers { get; set; } = null!;

    private IActorRef Node => node ?? Self;

    public static Props Props(OpenJob open, IActorRef driver, IActorRef? node = null, NodeSettings? settings = null) =>
        LocalActors.Props(() => new ShardHost(open, driver, node, settings));

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PreStart()
    {
        if (settings is not null)
        {
            Timers.StartPeriodicTimer(nameof(LeaseTick), new LeaseTick(), open.Lease / TicksInLease);
        }

        Open();
    }

    protected override void PostStop()
    {
        _job.Dispose();
        driver.Tell(new JobClosed(open.Job, Node));
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case OpenJob or KeepJob:
                _silentTicks = 0;
                Open();
                Admit();
                Report();
                break;
            case Opened opened:
                (_opening, _offer) = (false, opened.Offer);
                Admit();
                Report();
                break;
            case Failed failed:
                _failure ??= new HostFailed(open.Job, Node, _job.PayloadStore.PackError(failed.Error));
                Report();
                break;
            case Terminated terminated:
                _processors.Remove(terminated.ActorRef);
                Spawn();
                Report();
                break;
            case CloseJob:
            case LeaseTick when ++_silentTicks > TicksInLease:
                Close();
                break;
            default:
                _combiner?.Receive(message, Sender);
                break;
        }
    }

    /// <summary>Makes the workload, off this thread: its description may have to be pulled, and it may open files.</summary>
    private void Open()
    {
        if (_opening || _offer is not null)
        {
            return;
        }

        _opening = true;
        var self = Self;
        _job.Start(() =>
        {
            try
            {
                var workload = _job.Workload = _job.PayloadStore.Unpack(open.Description, ReadWorkload, _job.Closing)();
                var offer = workload.Offer();
                self.Tell(new Opened(_job.PayloadStore.Pack(offer, writer => writer.WriteBlob(offer))));
            }
            catch (PeerLostException)
            {
                self.Tell(new Opened(null));
            }
            catch (Exception error)
            {
                self.Tell(new Failed(error));
            }
        });
    }

    private Func<IWorkload> ReadWorkload(BinaryReader reader)
    {
        var description = reader.ReadBlob();
        var factory = settings!.Workloads(reader.ReadString());
        var site = new JobSite(
            settings.Memory, settings.TempDirectories, token => _job.PayloadStore.Connect(open.Driver!, RequestKind.Plan, token));
        return () => factory(BinaryIo.Reader(description), site);
    }

    private void Admit()
    {
        if (_offer is null || _state == HostState.Ready)
        {
            return;
        }

        var count = open.Processors;
        if (settings is not null)
        {
            var each = _job.Workload!.WorkerBytes;
            var most = Math.Min(Math.Min(settings.Processors, NodeSettings.MaxProcessors), settings.Memory.Limit / Math.Max(1, each));
            count = (int)Math.Clamp(Math.Min(count == 0 ? most : count, most), 1, int.MaxValue);

            // A job too large for even one processor waits until it is alone, and then runs with the least it can.
            _state = _job.TryReserve(settings.Memory, Math.Min(each * count, settings.Memory.Limit))
                ? HostState.Ready
                : HostState.WaitingForMemory;
            Node.Tell(new NodeActor.StateChanged(open.Job, _state));
            if (_state != HostState.Ready)
            {
                return;
            }
        }

        _state = HostState.Ready;
        _combiner = new Combiner(_job, _processors, Node, Self, ((ExtendedActorSystem)Context.System).Provider);
        while (_processors.Count < count)
        {
            Spawn();
        }
    }

    private void Spawn() => _processors.Add(Context.Watch(Context.ActorOf(ProcessorActor.Props(_job), $"processor-{_spawned++}")));

    private void Report() => driver.Tell(_failure ?? (object)new HostReported(
        open.Job, Node, ++_sequence, _state, [.. _processors], _job.PayloadStore.Endpoint, _offer, _job.Merged));

    private void Close()
    {
        _job.Dispose();
        _processors.ForEach(Context.Stop);
        var self = Self;
        _ = _job.Freed.ContinueWith(_ => self.Tell(new Freed()), TaskScheduler.Default);
        Become(message =>
        {
            if (message is Freed)
            {
                Context.Stop(Self);
            }
        });
    }

    /// <summary>The job cannot go on, for a reason found on this node.</summary>
    internal sealed record Failed(Exception Error) : ILocalMessage;

    private sealed record Opened(Payload? Offer) : ILocalMessage;

    private sealed record LeaseTick : ILocalMessage;

    private sealed record Freed : ILocalMessage;
}
