using Akka.Actor;
using Akka.Event;
using Akka.Remote;
using HistoSort.Actors.Driver;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;

namespace HistoSort.Clustering;

/// <summary>A worker that has answered a client.</summary>
internal sealed record FoundNode(string Address, IActorRef Node, JobsListed Listed);

/// <summary>What a client knows of the cluster. The view is null while no member has answered.</summary>
internal sealed record ClusterSnapshot(ClusterView? View, IReadOnlyList<FoundNode> Nodes);

/// <summary>
/// Finds a cluster's workers for a client, and keeps its jobs' nodes up to date. It asks one member who is in the cluster, and asks
/// around when that one fails. The member may be cut off from the rest, so a node that it drops is kept for as long as it answers.
/// </summary>
/// <param name="process">The actor system.</param>
/// <param name="isOver">Says at each message whether the search has found enough, or has taken too long.</param>
/// <param name="waitsForAll">The search then goes on until each worker has answered or cannot be called, and not just a moment.</param>
/// <param name="found">Takes what was found.</param>
internal sealed class ClusterDiscovery(
    ClusterSystem process, Func<ClusterSnapshot, bool> isOver, bool waitsForAll, TaskCompletionSource<ClusterSnapshot> found)
    : UntypedActor, IWithTimers
{
    private const int MostAsked = 8;
    private const string Removed = "was removed from the cluster";

    // In polls: how long the other workers may take once enough have answered, and how long one that is not listed may be silent.
    private const int StragglerPolls = 2;
    private const int UnlistedPolls = 6;

    private readonly SortedDictionary<string, FoundNode> _nodes = new(StringComparer.Ordinal);
    private readonly Dictionary<string, int> _unanswered = [];
    private readonly HashSet<string> _failed = [];
    private readonly List<ActorExecutor> _jobs = [];
    private readonly double _stragglerPolls =
        waitsForAll ? process.Config.Time("reach-timeout") / process.Config.Time("poll") : StragglerPolls;

    private ClusterView? _view;
    private IActorRef? _answered;
    private int _pollsSinceOver;

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart()
    {
        Context.System.EventStream.Subscribe(Self, typeof(Contacts));
        Context.System.EventStream.Subscribe(Self, typeof(AssociationErrorEvent));
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), process.Config.Time("poll"));
        process.FindContacts(Self);
    }

    /// <summary>Follows the cluster, and ends the search.</summary>
    protected override void OnReceive(object message)
    {
        if (message is AssociationErrorEvent { RemoteAddress: { HasGlobalScope: true } peer })
        {
            _failed.Add($"{HostPort.Of(peer)}");
        }

        Following(message);
        var snapshot = new ClusterSnapshot(_view, [.. _nodes.Values]);
        if (isOver(snapshot) && (_unanswered.Keys.All(_failed.Contains) || (message is Tick && ++_pollsSinceOver > _stragglerPolls)))
        {
            found.TrySetResult(snapshot);
            Become(Following);
        }
    }

    private void Following(object message)
    {
        switch (message)
        {
            case Tick when _answered is not null:
                _answered.Tell(new AskView());
                _answered = null;
                break;
            case Tick:
                process.FindContacts(Self);
                process.Tell((_view?.Addresses ?? []).Shuffle().Take(MostAsked), new AskView());
                break;
            case Contacts contacts:
                process.Tell(contacts.Addresses, new AskView());
                break;
            case ClusterView { IsUp: true } view when _answered is null:
                Update(view);
                (_view, _answered) = (view, Sender);
                break;
            case JobsListed listed:
                Add(new FoundNode($"{HostPort.Of(Sender.Path.Address)}", Sender, listed));
                break;
            case OtherVersion or Status.Failure { Cause: SortException }:
                found.TrySetException((message as OtherVersion)?.Error(Sender) ?? ((Status.Failure)message).Cause);
                break;
            case Follow(var job, var startedOn):
                _jobs.Add(job);
                var nodes = _nodes.Values.Select(node => node.Node).ToList();
                nodes.ForEach(job.AddNode);
                startedOn.Except(nodes).ToList().ForEach(gone => job.RemoveNode(gone, Removed, mayReturn: true));
                break;
        }
    }

    private void Update(ClusterView view)
    {
        var up = view.Reachable.Where(member => member.IsWorker).ToArray();
        var known = up.Intersect(_view?.Members ?? []).Select(member => member.Address).Except(_unanswered.Keys).Where(_nodes.ContainsKey);
        var listed = up.Select(member => member.Address).ToHashSet();
        var leaving = view.Members.Where(member => member.State == MemberState.Leaving).Select(member => member.Address).ToHashSet();
        foreach (var address in listed.Union(_nodes.Keys).Union(_unanswered.Keys).Except(known).ToArray())
        {
            // A member that sees no worker at all is more likely cut off with this process, and then the job's outage timeout decides.
            var isMissed = listed.Count > 0 && !listed.Contains(address);
            var silentPolls = _unanswered[address] = isMissed ? _unanswered.GetValueOrDefault(address) + 1 : 0;
            if (leaving.Contains(address) || silentPolls > UnlistedPolls)
            {
                // One that was removed may live on beyond a partition.
                var hasLeft = leaving.Contains(address);
                _unanswered.Remove(address);
                _nodes.Remove(address, out var node);
                GiveUp(node, hasLeft ? "left the cluster" : Removed, mayReturn: !hasLeft);
            }
            else
            {
                process.NodeAt(HostPort.Parse(address)).Tell(new ListJobs());
            }
        }
    }

    private void Add(FoundNode node)
    {
        var earlier = _nodes.GetValueOrDefault(node.Address);
        if (!node.Node.Equals(earlier?.Node))
        {
            // The new one comes first, since a job that has no node left fails.
            _nodes[node.Address] = node;
            _jobs.ForEach(job => job.AddNode(node.Node));
            GiveUp(earlier, "was restarted", mayReturn: false);
        }

        _unanswered.Remove(node.Address);
    }

    private void GiveUp(FoundNode? node, string reason, bool mayReturn)
    {
        if (node is not null)
        {
            Context.GetLogger().Info("Node {0} {1}", node.Address, reason);
            _jobs.ForEach(job => job.RemoveNode(node.Node, reason, mayReturn));
        }
    }

    internal sealed record Follow(ActorExecutor Job, IActorRef[] StartedOn) : ILocalMessage;

    private sealed record Tick : ILocalMessage;
}
