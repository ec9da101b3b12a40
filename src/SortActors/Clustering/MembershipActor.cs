using Akka.Actor;
using Akka.Cluster;
using Akka.Event;
using Akka.Remote;
using HistoSort.Actors.Protocol;
using HistoSort.Actors.Worker;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>
/// Finds a cluster to join, tells anyone who is in it, and decides which side of a network partition goes on. Akka.Cluster lets an
/// actor system join only once, so whenever the member must join again this actor ends, and its owner starts a new system.
/// </summary>
/// <param name="process">The actor system.</param>
/// <param name="rejoin">What outlasts this actor system.</param>
/// <param name="node">What a worker gives to jobs; null for a seed.</param>
/// <param name="ended">Takes the reason why it must join again.</param>
internal sealed class MembershipActor(ClusterSystem process, RejoinState rejoin, NodeSettings? node, TaskCompletionSource<string> ended)
    : UntypedActor, IWithTimers
{
    private const int MostAsked = 8;

    // In polls: how long a join may take before it is tried again, how often a member checks that it still belongs,
    // and how long a minority stays to tell its clients.
    private const int JoinPolls = 4;
    private const int CheckPolls = 4;
    private const int GivingUpPolls = 3;

    private readonly ILoggingAdapter _log = Context.GetLogger();
    private readonly Cluster _cluster = Cluster.Get(process.System);
    private readonly TimeSpan _started = Now;
    private ClusterView _view = new(0, [], false);
    private (int[] Uids, TimeSpan Since) _unreachable = ([], default);
    private TimeSpan _nextAsk;
    private TimeSpan _nextJoin;
    private bool _up;
    private string? _refused;

    public ITimerScheduler Timers { get; set; } = null!;

    private static TimeSpan Now => TimeSpan.FromMilliseconds(Environment.TickCount64);

    protected override SupervisorStrategy SupervisorStrategy() => LocalActors.StopOnFailure;

    protected override void PreStart()
    {
        rejoin.Seeds.Remove(process.Self);
        Context.System.EventStream.Subscribe(Self, typeof(AssociatedEvent));
        Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TimeSpan.Zero, rejoin.Poll / 4);
    }

    protected override void PostStop() => ended.TrySetResult("its actors have stopped");

    protected override void OnReceive(object message) => Joining(message);

    private void Joining(object message)
    {
        switch (message)
        {
            case Tick:
                ReadView(givingUp: false);
                if (_view.Self is null)
                {
                    FoundOrAsk();
                }
                else
                {
                    Become(Joined);
                    Joined(message);
                }

                break;
            case ClusterView view:
                Join(view, HostPort.Of(Sender.Path.Address));
                break;
            case OtherVersion { IsRefusal: true } other when !rejoin.Up.Task.IsCompleted:
                ended.TrySetException(other.Error(Sender));
                Context.Stop(Self);
                break;
            default:
                InAnyState(message);
                break;
        }
    }

    private void Joined(object message)
    {
        switch (message)
        {
            case Tick:
                ReadView(givingUp: false);
                CheckMembership();
                break;
            case ClusterView { IsSound: true } view when _view.IsSound:
                Compare(view, HostPort.Of(Sender.Path.Address));
                break;
            case Invite invite when _view.IsSound && !invite.View.Overlaps(_view) && invite.View.Outranks(_view):
                Yield(invite.View);
                break;
            default:
                InAnyState(message);
                break;
        }
    }

    /// <summary>It is in a minority, and stays a little longer so that its clients can learn why their jobs stop.</summary>
    private UntypedReceive GivingUp(TimeSpan until) => message =>
    {
        switch (message)
        {
            case Tick when Now < until:
                ReadView(givingUp: true);
                break;
            case Tick:
                rejoin.Quorum = (_up && node is not null ? _view.Size : 0, Now + rejoin.MinorityWait);
                End($"reaches only {_view.Reachable} of {_view.Size} members, which is a minority", _view);
                break;
            default:
                InAnyState(message);
                break;
        }
    };

    private void InAnyState(object message)
    {
        switch (message)
        {
            case AskView:
                Sender.Tell(_view);
                break;
            case AssociatedEvent { IsInbound: true } caller:
                // Akka drops what is sent to this process under any name but the advertised one. This tells the caller that name.
                process.MembershipAt(HostPort.Of(caller.RemoteAddress)).Tell(_view);
                break;
            case OtherVersion other:
                Refuse(other);
                break;
            case Terminated:
                End("its worker has stopped", _view);
                break;
        }
    }

    private static HostPort[] Sample(IEnumerable<HostPort> peers, int most) => [.. peers.Shuffle().Take(most)];

    /// <summary>Reads Akka.Cluster's state, and logs what has changed.</summary>
    private void ReadView(bool givingUp)
    {
        var (state, before) = (_cluster.State, _view);
        _view = new ClusterView(_cluster.SelfUniqueAddress.Uid, [.. state.Members.Select(Describe)], givingUp);
        if (_up && !_view.Members.SequenceEqual(before.Members))
        {
            foreach (var member in _view.Members.Except(before.Members)
                .Where(member => member.State is MemberState.Up or MemberState.Unreachable))
            {
                rejoin.Log($"{member.Role} {member.Address} is {(member.State == MemberState.Up ? "up" : "unreachable")}");
            }

            foreach (var member in before.Members.ExceptBy(_view.Members.Select(member => member.Uid), member => member.Uid))
            {
                rejoin.Log($"{member.Role} {member.Address} {(member.State == MemberState.Leaving ? "has left" : "was removed")}");
            }
        }

        MemberInfo Describe(Member member) =>
            new(
                HostPort.Of(member.Address).ToString(),
                member.UniqueAddress.Uid,
                member.HasRole(ClusterSystem.NodeRole),
                member.Status switch
                {
                    MemberStatus.Leaving or MemberStatus.Exiting => MemberState.Leaving,
                    MemberStatus.Down or MemberStatus.Removed => MemberState.Down,

                    // One whose gossip still arrives has only lost a link to some. A job that needs that link drops an end of it.
                    _ when state.Unreachable.Contains(member) && !state.SeenBy.Contains(member.Address) => MemberState.Unreachable,
                    MemberStatus.Joining => MemberState.Joining,
                    _ => MemberState.Up,
                });
    }

    private void FoundOrAsk()
    {
        HostPort[] peers = [.. rejoin.Seeds.Union(Sample(rejoin.Known, MostAsked))];

        // Seeds that start together take turns, so that only one founds a cluster.
        var turn = 1 + rejoin.Seeds.Count(seed => string.CompareOrdinal(seed.ToString(), process.Self.ToString()) < 0);
        if (node is null && Now >= _nextJoin && Now >= rejoin.FoundFrom
            && (peers.Length == 0 || Now >= _started + (turn * rejoin.FoundAfter)))
        {
            _log.Info("Founding a cluster, since no other member has answered");
            _nextJoin = TimeSpan.MaxValue;
            _cluster.Join(_cluster.SelfAddress);
        }
        else if (Now >= _nextAsk)
        {
            Ask(peers, rejoin.Poll);
        }
    }

    private void Join(ClusterView view, HostPort sender)
    {
        if (!rejoin.Seeds.Contains(sender) && !rejoin.Known.Contains(sender))
        {
            // It was called by another name. A second connection under that name would displace the first.
            rejoin.Seeds.Clear();
            rejoin.Seeds.Add(sender);
        }

        if (view.IsSound && Now >= _nextJoin && (2 * (view.Reachable + 1) >= rejoin.Quorum.Size || Now >= rejoin.Quorum.Until))
        {
            _log.Info("Joining the cluster of {0}", sender);
            _nextJoin = Now + (JoinPolls * rejoin.Poll);
            _cluster.Join(process.AddressOf(sender));
        }
    }

    private void CheckMembership()
    {
        if (_cluster.IsTerminated || _view.Self is null or { State: MemberState.Down })
        {
            End("was removed from the cluster", _view);
            return;
        }

        if (!_up && _view.Self.State == MemberState.Up)
        {
            ComeUp();
        }

        ResolvePartition();

        if (Now >= _nextAsk)
        {
            var others = _view.Members.Where(member => member.Uid != _view.Uid && member.State <= MemberState.Up)
                .ToLookup(member => member.IsWorker, member => HostPort.Parse(member.Address));
            rejoin.Seeds.UnionWith(others[false]);
            var present = others.SelectMany(role => role).ToArray();
            Ask([.. Sample(present, 1), .. rejoin.Seeds.Except(present)], CheckPolls * rejoin.Poll);
        }
    }

    private void ComeUp()
    {
        _up = true;
        if (node is not null)
        {
            Context.Watch(process.Runtime.StartNode(node));
        }

        if (!rejoin.Up.TrySetResult())
        {
            rejoin.Log("is up again");
        }
    }

    /// <summary>The split-brain rule.</summary>
    private void ResolvePartition()
    {
        var unreachable = Array.FindAll(_view.Members, member => member.State == MemberState.Unreachable);
        var uids = Array.ConvertAll(unreachable, member => member.Uid);
        if (uids.Length == 0 || !uids.SequenceEqual(_unreachable.Uids))
        {
            _unreachable = (uids, Now);
        }
        else if (Now >= _unreachable.Since + rejoin.StableAfter && _view.IsMinority)
        {
            _log.Info("Giving up, since only {0} of {1} members can be reached", _view.Reachable, _view.Size);
            Become(GivingUp(Now + (GivingUpPolls * rejoin.Poll)));
        }
        else if (Now >= _unreachable.Since + rejoin.StableAfter)
        {
            _log.Info("Downing {0} unreachable members", unreachable.Length);
            _unreachable.Since = Now;
            Array.ForEach(unreachable, member => _cluster.Down(process.AddressOf(HostPort.Parse(member.Address))));
        }
    }

    /// <summary>Learns from another's view that this member was removed while it was away, or that there are two clusters.</summary>
    private void Compare(ClusterView other, HostPort sender)
    {
        if (other.Overlaps(_view))
        {
            if (_view.Find(other.Uid) is not null && other.Find(_view.Uid) is null)
            {
                End("was removed from the cluster", other);
            }
        }
        else if (rejoin.Seeds.Contains(sender) && other.Outranks(_view))
        {
            Yield(other);
        }
        else if (rejoin.Seeds.Contains(sender))
        {
            Sender.Tell(new Invite(_view));
        }
    }

    private void Refuse(OtherVersion other)
    {
        other.Refuse(Sender, Self);
        if (_refused != other.Version)
        {
            _refused = other.Version;
            rejoin.Log(other.Error(Sender).Message);
        }
    }

    private void Ask(HostPort[] peers, TimeSpan pause)
    {
        _nextAsk = Now + pause;
        Array.ForEach(peers, peer => process.MembershipAt(peer).Tell(new AskView()));
    }

    private void Yield(ClusterView larger)
    {
        rejoin.FoundFrom = Now + rejoin.MinorityWait;
        End("found a larger cluster", larger);
    }

    private void End(string reason, ClusterView wayBack)
    {
        rejoin.Known = [.. wayBack.Members.Select(member => HostPort.Parse(member.Address)).Where(peer => peer != process.Self)];
        ended.TrySetResult(reason);
        Context.Stop(Self);
    }

    private sealed record Tick : ILocalMessage;
}
