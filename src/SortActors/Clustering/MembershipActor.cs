using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using HistoSort.Actors.Protocol;

namespace HistoSort.Clustering;

/// <summary>
/// Finds a cluster to join, tells anyone who is in it, and notices when this member belongs in another. Akka.Cluster lets an actor
/// system join only once, so this actor then ends, and its owner starts a new system.
/// </summary>
/// <param name="process">The actor system.</param>
/// <param name="known">Whom to ask beside the contacts, kept from system to system: the seeds that it has met, and ways back in.</param>
/// <param name="wasUp">Completed when the member is first up.</param>
/// <param name="ended">Takes the reason why it must join again.</param>
/// <param name="log">Takes a line for each change in the cluster.</param>
internal sealed class MembershipActor(
    ClusterSystem process, HashSet<HostPort> known, TaskCompletionSource wasUp, TaskCompletionSource<string> ended, Action<string> log)
    : UntypedActor, IWithTimers
{
    // The polls that a join may take, and that lie between a member's checks.
    private const int SlowPolls = 4;

    private readonly Cluster _cluster = Cluster.Get(process.System);
    private readonly Stopwatch _inState = Stopwatch.StartNew();
    private readonly TimeSpan _poll = process.Config.Time("poll");
    private ClusterView _view = new(0, []);
    private TimeSpan _foundAt = known.Count > 0 ? process.Config.Time("minority-wait") : process.Config.Time("found-after");
    private TimeSpan _nextJoin;
    private string? _refused;

    public ITimerScheduler Timers { get; set; } = null!;

    private bool IsSeed => !_cluster.SelfRoles.Contains("node");

    /// <summary>News of its joining has reached every member, and it has heard of them all.</summary>
    private bool IsSettled => _cluster.SelfMember.Status == MemberStatus.Up || _inState.Elapsed > process.Config.Time("reach-timeout");

    protected override void PreStart()
    {
        Context.System.EventStream.Subscribe(Self, typeof(Contacts));
        _cluster.Subscribe(Self, typeof(ClusterEvent.IClusterDomainEvent));
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), _poll);
        Self.Tell(new Tick());
        Become(Joining);
    }

    protected override void PostStop() => ended.TrySetResult("its actors have stopped");

    /// <summary>What both states do.</summary>
    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case ClusterEvent.IClusterDomainEvent:
                _cluster.SendCurrentClusterState(Self);
                break;
            case AskView:
                Sender.Tell(_view);
                break;
            case OtherVersion other:
                other.Refuse(Sender, Self);
                if (Interlocked.Exchange(ref _refused, other.Version) != other.Version)
                {
                    log(other.Error(Sender).Message);
                }

                break;
        }
    }

    private void Joining(object message)
    {
        switch (message)
        {
            case Tick when IsSeed && (_inState.Elapsed >= _foundAt || known.Count + process.Config.Contacts.Count == 0):
                _cluster.Join(_cluster.SelfAddress);
                break;
            case Tick:
                process.FindContacts(Self);
                process.Tell(known, new AskView());
                break;
            case Contacts contacts:
                process.Tell(contacts.Addresses, new AskView());
                break;
            case ClusterView { IsUp: true } when _inState.Elapsed >= _nextJoin:
                (_nextJoin, _foundAt) = (_inState.Elapsed + (SlowPolls * _poll), _inState.Elapsed + process.Config.Time("minority-wait"));
                _cluster.Join(Sender.Path.Address);
                break;
            case ClusterView when known.Count == 0 && _nextJoin == default && Sender.Path.Address.CompareTo(_cluster.SelfAddress) < 0:
                // Of seeds that start together, the one with the lowest address founds the cluster.
                _foundAt = 3 * process.Config.Time("found-after");
                break;
            case ClusterEvent.CurrentClusterState state when ViewOf(state) is { IsUp: true } view:
                ComeUp(view);
                break;
            case OtherVersion { IsRefusal: true } or Status.Failure { Cause: SortException } when !wasUp.Task.IsCompleted:
                ended.TrySetException((message as OtherVersion)?.Error(Sender) ?? ((Status.Failure)message).Cause);
                break;
            default:
                OnReceive(message);
                break;
        }
    }

    private void Joined(object message)
    {
        switch (message)
        {
            case ClusterEvent.CurrentClusterState state:
                See(ViewOf(state));
                break;
            case Tick when _cluster.IsTerminated || !_view.Lists(_view.Uid):
                End("was removed from the cluster", _view);
                break;
            case Tick when IsSettled:
                Check();
                break;
            case Contacts contacts when IsSettled:
                process.Tell(contacts.Addresses.Except(_view.Addresses), new CheckMember(_view.Uid));
                break;
            case CheckMember check when IsSettled && _view.IsUp && !_view.Lists(check.Uid):
                Sender.Tell(new Invite(_view));
                break;
            case Invite invite:
                Meet(invite.View);
                break;
            default:
                OnReceive(message);
                break;
        }
    }

    private ClusterView ViewOf(ClusterEvent.CurrentClusterState state) => ClusterView.Of(_cluster.SelfUniqueAddress.Uid, state);

    private void ComeUp(ClusterView view)
    {
        known.ExceptWith(view.Addresses);
        See(_view = view);
        if (!wasUp.TrySetResult())
        {
            log("is up again");
        }

        _inState.Restart();
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), SlowPolls * _poll);
        Become(Joined);
    }

    private void See(ClusterView view)
    {
        foreach (var member in view.Members.Except(_view.Members).Where(member => member.State <= MemberState.Unreachable))
        {
            log($"{member.Role} {member.Address} is {(member.State == MemberState.Up ? "up" : "unreachable")}");
        }

        foreach (var member in _view.Members.ExceptBy(view.Members.Select(member => member.Uid), member => member.Uid))
        {
            log($"{member.Role} {member.Address} {(member.State == MemberState.Leaving ? "has left" : "was removed")}");
        }

        _view = view;
        known.UnionWith(view.Reachable.Where(member => !member.IsWorker).Select(seed => HostPort.Parse(seed.Address)));
    }

    /// <summary>Asks one member whether it still lists this one, and looks for seeds that are in another cluster.</summary>
    private void Check()
    {
        process.Tell([.. _view.Addresses.Shuffle().Take(1), .. known.Except(_view.Addresses)], new CheckMember(_view.Uid));
        if (IsSeed || _view.Reachable.All(member => member.IsWorker))
        {
            process.FindContacts(Self);
        }
    }

    /// <summary>Decides who moves, when another member's view does not list this one.</summary>
    private void Meet(ClusterView other)
    {
        // A node of an unrelated cluster may have been given a dead member's port, so clusters meet only at a seed.
        var (shared, atSeed) = (_view.Reachable.Count(member => other.Lists(member.Uid)), IsSeed || !other.Self!.IsWorker);
        if (2 * shared >= _view.Reachable.Count())
        {
            End("was removed from the cluster", other);
        }
        else if (shared > 0)
        {
            // A few were cut off just long enough to remove all the rest.
            _cluster.Down(Sender.Path.Address);
        }
        else if (atSeed && other.Outranks(_view))
        {
            End("found a larger cluster", other);
        }
        else if (atSeed)
        {
            Sender.Tell(new Invite(_view));
        }
    }

    private void End(string reason, ClusterView wayBack)
    {
        known.UnionWith(wayBack.Addresses.Shuffle().Take(3));
        ended.TrySetResult(reason);
        Context.Stop(Self);
    }

    private sealed record Tick : ILocalMessage;
}
