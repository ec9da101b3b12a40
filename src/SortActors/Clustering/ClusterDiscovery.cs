using Akka.Actor;
using Akka.Event;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;

namespace HistoSort.Clustering;

/// <summary>A worker that has answered a client.</summary>
internal sealed record FoundNode(string Address, IActorRef Node, JobsListed Listed);

/// <summary>What a client knows of the cluster. The view is null while no member has answered.</summary>
internal sealed record ClusterSnapshot(ClusterView? View, IReadOnlyList<FoundNode> Nodes);

/// <summary>
/// Finds a cluster's workers for a client. It asks one member who is in the cluster, asks around when
/// that one fails, and keeps its jobs' nodes up to date.
/// </summary>
/// <param name="process">The actor system.</param>
/// <param name="contacts">Whom to ask first.</param>
/// <param name="poll">How often to ask.</param>
/// <param name="search">When the cluster counts as found.</param>
internal sealed class ClusterDiscovery(ClusterSystem process, IReadOnlyList<HostPort> contacts, TimeSpan poll, Search search)
    : UntypedActor, IWithTimers
{
    private const int MostAsked = 8;

    // Once enough workers have answered, the rest get this many polls. One of them may be dead and not yet removed.
    private const int StragglerPolls = 2;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly Dictionary<string, Worker> _workers = [];
    private readonly List<(IActorRef Node, string Reason)> _gone = [];
    private readonly List<ActorExecutor> _jobs = [];
    private HostPort[] _contacts = [.. contacts];
    private HostPort? _lastAnswered;
    private ClusterView? _view;
    private int _pollsSinceSound = 1;
    private int _pollsWithEnough;

    public ITimerScheduler Timers { get; set; } = null!;

    private FoundNode[] Found =>
        [.. _workers.Values.Select(worker => worker.Found).OfType<FoundNode>().OrderBy(found => found.Address, StringComparer.Ordinal)];

    protected override void PreStart()
    {
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), poll);
        Poll();
    }

    protected override void OnReceive(object message) => Searching(message);

    /// <summary>Follows the cluster, and ends the search once enough workers have answered.</summary>
    private void Searching(object message)
    {
        Following(message);
        var snapshot = search.SoFar = new ClusterSnapshot(_view, Found);
        var isEnough = _view is not null && snapshot.Nodes.Count >= search.LeastNodes;
        _pollsWithEnough += isEnough && message is Tick ? 1 : 0;
        if (isEnough && (_workers.Values.All(worker => worker.Found is not null || !worker.IsUp) || _pollsWithEnough > StragglerPolls))
        {
            _log.Debug("Found {0} workers", snapshot.Nodes.Count);
            search.Done.TrySetResult(snapshot);
            Become(Following);
        }
    }

    private void Following(object message)
    {
        switch (message)
        {
            case Tick:
                Poll();
                break;
            case ClusterView view:
                Learn(view, HostPort.Of(Sender.Path.Address));
                break;
            case JobsListed listed
                when HostPort.Of(Sender.Path.Address).ToString() is var address
                    && _workers.GetValueOrDefault(address) is { Found: null } worker:
                worker.Found = new FoundNode(address, Sender, listed);
                _jobs.ForEach(job => job.AddNode(Sender));
                break;
            case OtherVersion other:
                search.Done.TrySetException(other.Error(Sender));
                break;
            case Follow follow:
                _jobs.Add(follow.Job);
                Array.ForEach(Found, found => follow.Job.AddNode(found.Node));
                _gone.ForEach(gone => follow.Job.RemoveNode(gone.Node, gone.Reason));
                break;
        }
    }

    private void Poll()
    {
        HostPort?[] asked = _pollsSinceSound++ == 0 ? [_lastAnswered]
            :
            [
                _lastAnswered,
                .. _contacts,
                .. (_view?.Members ?? []).Shuffle().Take(MostAsked).Select(member => HostPort.Parse(member.Address)),
            ];
        foreach (var peer in asked.OfType<HostPort>().Distinct())
        {
            process.MembershipAt(peer).Tell(new AskView());
        }
    }

    private void Learn(ClusterView view, HostPort sender)
    {
        if (_view is null && !_contacts.Contains(sender))
        {
            // It was called by another name. A second connection under that name would displace the first.
            _contacts = [sender];
        }

        if (view.IsSound)
        {
            (_view, _lastAnswered, _pollsSinceSound) = (view, sender, 0);
            Update(view);
        }
        else if (view.Self is not null && (_view is null || _pollsSinceSound > 1))
        {
            (_view, _lastAnswered) = (view, sender);
            if (view.GivingUp)
            {
                _jobs.ForEach(job => job.Abort(MinorityError(view)));
            }
        }
    }

    private static SortException MinorityError(ClusterView view) => new(
        (view.Members.Any(member => member is { IsWorker: true, State: MemberState.Up })
            ? "the cluster has stopped"
            : "no workers are left")
        + $": only {view.Reachable} of {view.Size} members can be reached, which is a minority. Nothing was committed; "
        + "bring the others back and run the job again");

    private void Update(ClusterView view)
    {
        var listed = view.Members.ToDictionary(member => member.Uid);
        foreach (var (address, worker) in _workers)
        {
            // Silence about a worker means something only from a member that once knew it, and not from a restarted seed.
            var member = listed.GetValueOrDefault(worker.Uid);
            if (member is null ? worker.ListedBy == view.Uid : member.State >= MemberState.Leaving)
            {
                Forget(address, member?.State == MemberState.Leaving ? "left the cluster" : "was removed from the cluster");
            }
            else if (member is not null)
            {
                (worker.ListedBy, worker.IsUp) = (view.Uid, member.State == MemberState.Up);
            }
        }

        foreach (var member in view.Members.Where(member => member is { IsWorker: true, State: MemberState.Up }))
        {
            if (_workers.GetValueOrDefault(member.Address)?.Uid != member.Uid)
            {
                Forget(member.Address, "was restarted");
                _workers[member.Address] = new Worker(member.Uid) { ListedBy = view.Uid, IsUp = true };
            }

            if (_workers[member.Address].Found is null)
            {
                process.NodeAt(HostPort.Parse(member.Address)).Tell(new ListJobs());
            }
        }
    }

    private void Forget(string address, string reason)
    {
        if (_workers.Remove(address, out var worker) && worker.Found is { } found)
        {
            _log.Info("Node {0} {1}", address, reason);
            _gone.Add((found.Node, reason));
            _jobs.ForEach(job => job.RemoveNode(found.Node, reason));
        }
    }

    internal sealed record Follow(ActorExecutor Job) : ILocalMessage;

    private sealed record Tick : ILocalMessage;

    private sealed class Worker(int uid)
    {
        public int Uid => uid;

        public int ListedBy { get; set; }

        public bool IsUp { get; set; }

        public FoundNode? Found { get; set; }
    }
}

/// <summary>A client's first look at the cluster, shared with its <see cref="ClusterDiscovery"/>.</summary>
internal sealed class Search(int leastNodes)
{
    public int LeastNodes => leastNodes;

    public ClusterSnapshot SoFar { get; set; } = new(null, []);

    public TaskCompletionSource<ClusterSnapshot> Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}
