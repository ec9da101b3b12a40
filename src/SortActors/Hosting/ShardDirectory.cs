using Akka.Actor;
using Akka.Cluster;
using HistoSort.Actors.Protocol;
using HistoSort.Clustering;
using HistoSort.Platform;

namespace HistoSort.Hosting;

/// <summary>
/// Keeps a node's <see cref="KnownShards"/> in step with those of the other members, so that a job can tell that a shard is missing
/// even when its node is long gone. It fetches what a peer has learned since it last asked, whenever a member comes or says there is news.
/// </summary>
internal sealed class ShardDirectory(KnownShards known, TimeSpan timeout) : UntypedActor
{
    private const string Name = "histosort-directory";

    private readonly Cluster _cluster = Cluster.Get(Context.System);

    // For each member that runs HistoSort: its directory, and how much of that has been fetched.
    private readonly Dictionary<Address, (IActorRef Directory, long Fetched)> _peers = [];

    public static IActorRef Start(ExtendedActorSystem system, KnownShards known, TimeSpan timeout) =>
        system.SystemActorOf(LocalActors.Props(() => new ShardDirectory(known, timeout)), Name);

    /// <summary>Fetches all that a member knows, if it runs HistoSort and answers in time. A job does this as it starts.</summary>
    public static async Task FetchAsync(ActorSystem system, IActorRef own, Address member, TimeSpan timeout, CancellationToken cancellation)
    {
        try
        {
            var identity = await At(system, member).Ask<ActorIdentity>(new Identify(null), timeout, cancellation).ConfigureAwait(false);
            if (identity.Subject is { } peer)
            {
                await own.Ask<object>(new Fetch(peer), timeout, cancellation).ConfigureAwait(false);
            }
        }
        catch (AskTimeoutException)
        {
            // What it said earlier still counts.
        }
    }

    protected override void PreStart() =>
        _cluster.Subscribe(
            Self, ClusterEvent.InitialStateAsEvents, typeof(ClusterEvent.IMemberEvent), typeof(ClusterEvent.ReachableMember));

    protected override void PostStop() => _cluster.Unsubscribe(Self);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case ClusterEvent.MemberRemoved removed:
                _peers.Remove(removed.Member.Address);
                break;
            case ClusterEvent.IMemberEvent changed:
                Greet(changed.Member.Address);
                break;
            case ClusterEvent.ReachableMember back:
                Greet(back.Member.Address);
                break;
            case ActorIdentity { Subject: { } peer }:
                peer.Tell(new ShardNews());
                Ask(peer, ActorRefs.Nobody);
                break;
            case Announce:
                _peers.Values.ToList().ForEach(peer => peer.Directory.Tell(new ShardNews()));
                break;
            case ShardNews:
                Ask(Sender, ActorRefs.Nobody);
                break;
            case Fetch fetch:
                Ask(fetch.Peer, Sender);
                break;
            case AskKnownShards ask:
                Sender.Tell(known.Page(ask.From));
                break;
            case Fetched fetched:
                Learn(fetched);
                break;
        }
    }

    private static ActorSelection At(ActorSystem system, Address member) =>
        system.ActorSelection(new RootActorPath(member) / "system" / Name);

    // A member without HistoSort could not read our own messages, so it is asked in Akka's words first.
    private void Greet(Address member)
    {
        if (member != _cluster.SelfAddress)
        {
            At(Context.System, member).Tell(new Identify(null));
        }
    }

    private void Ask(IActorRef peer, IActorRef waiting)
    {
        var from = _peers.TryGetValue(peer.Path.Address, out var state) && state.Directory.Equals(peer) ? state.Fetched : 0;
        _peers[peer.Path.Address] = (peer, from);
        _ = peer.Ask<object>(new AskKnownShards(from), timeout).PipeTo(
            Self, success: answer => new Fetched(peer, answer as KnownShardsPage, waiting), failure: _ => new Fetched(peer, null, waiting));
    }

    private void Learn(Fetched fetched)
    {
        if (fetched.Page is { } page)
        {
            known.Add(page);
            _peers[fetched.Peer.Path.Address] = (fetched.Peer, page.Next);
        }

        if (fetched.Page is { HasMore: true })
        {
            Ask(fetched.Peer, fetched.Waiting);
        }
        else if (!fetched.Waiting.IsNobody())
        {
            fetched.Waiting.Tell(fetched);
        }
    }

    /// <summary>This node has learned something of its own, which the others should fetch.</summary>
    internal sealed record Announce : ILocalMessage;

    private sealed record Fetch(IActorRef Peer) : ILocalMessage;

    private sealed record Fetched(IActorRef Peer, KnownShardsPage? Page, IActorRef Waiting) : ILocalMessage;
}
