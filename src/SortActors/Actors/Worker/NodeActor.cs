using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Protocol;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Worker;

/// <summary>Asks a <see cref="NodeActor"/> for <see cref="JobsListed"/>.</summary>
internal sealed record ListJobs : IWireMessage;

/// <summary>A node's size and the jobs that it has now, the oldest few hundred.</summary>
internal sealed record JobsListed(int Processors, long MemoryLimit, long MemoryUsed, HostedJobInfo[] Jobs) : IWireMessage;

/// <summary>A job on a node.</summary>
internal sealed record HostedJobInfo(Guid Job, string Driver, HostState State, TimeSpan Age);

/// <summary>
/// A node's entry point. It starts a <see cref="ShardHost"/> for each job that comes, and passes that job's messages on to it.
/// </summary>
internal sealed class NodeActor(NodeSettings settings, ITransport transport) : UntypedActor
{
    private const int RememberedJobs = 1024;
    private const int ListedJobs = 256;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly Dictionary<Guid, (IActorRef Host, HostedJobInfo Info, long Since)> _jobs = [];

    // So that a late OpenJob does not start a finished job again.
    private readonly Queue<Guid> _closed = new();

    public static Props Props(NodeSettings settings, ITransport transport) => LocalActors.Props(() => new NodeActor(settings, transport));

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case StateChanged changed when _jobs.TryGetValue(changed.Job, out var job):
                _jobs[changed.Job] = job with { Info = job.Info with { State = changed.State } };
                break;
            case IJobMessage forJob when _jobs.TryGetValue(forJob.Job, out var job):
                job.Host.Forward(message);
                break;
            case OpenJob open when !_closed.Contains(open.Job):
                _log.Debug("Taking job {0} of {1}", open.Job, Sender.Path.Address);
                var host = Context.ActorOf(ShardHost.Props(open, Sender, new NodeContext(Self, transport, settings)), $"job-{open.Job:N}");
                var info = new HostedJobInfo(open.Job, Sender.Path.Address.HostPort(), HostState.Opening, default);
                _jobs[open.Job] = (Context.Watch(host), info, Environment.TickCount64);
                break;
            case OpenJob or KeepJob or CloseJob:
                Remember(((IJobMessage)message).Job);
                Sender.Tell(new JobClosed(((IJobMessage)message).Job, Self));
                break;
            case Terminated terminated:
                var ended = _jobs.First(job => job.Value.Host.Equals(terminated.ActorRef)).Key;
                _log.Debug("Job {0} has ended here", ended);
                _jobs.Remove(ended);
                Remember(ended);
                break;
            case IForeignMessage other:
                other.Refuse(Sender, Self);
                break;
            case ListJobs:
                var jobs = _jobs.Values.OrderBy(job => job.Since).Take(ListedJobs)
                    .Select(job => job.Info with { Age = TimeSpan.FromMilliseconds(Environment.TickCount64 - job.Since) });
                Sender.Tell(new JobsListed(settings.Processors, settings.Memory.Limit, settings.Memory.Used, [.. jobs]));
                break;
        }
    }

    private void Remember(Guid job)
    {
        if (!_closed.Contains(job))
        {
            _closed.Enqueue(job);
        }

        if (_closed.Count > RememberedJobs)
        {
            _closed.Dequeue();
        }
    }

    /// <summary>Host to node, for the list of jobs.</summary>
    internal sealed record StateChanged(Guid Job, HostState State) : ILocalMessage;
}
