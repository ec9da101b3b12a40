using Akka.Actor;
using Akka.Cluster;
using HistoSort.Actors.Protocol;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>What any message of another protocol version is read as.</summary>
/// <param name="Version">The sender's version.</param>
/// <param name="IsRefusal">It was a <see cref="RefuseVersion"/>, which must not be answered.</param>
internal sealed record OtherVersion(string Version, bool IsRefusal) : IForeignMessage
{
    public void Refuse(IActorRef sender, IActorRef self)
    {
        if (!IsRefusal)
        {
            sender.Tell(new RefuseVersion(), self);
        }
    }

    public SortException Error(IActorRef sender) => new(
        $"{sender.Path.Address.Host}:{sender.Path.Address.Port} speaks protocol version {Version}, but this is version "
        + $"{WireSerializer.Protocol}; run the same version of HistoSort everywhere");
}

/// <summary>The answer to <see cref="OtherVersion"/>. Its manifest is all that the other version reads of it.</summary>
internal sealed record RefuseVersion : IWireMessage;

/// <summary>Asks a member for its <see cref="ClusterView"/>.</summary>
internal sealed record AskView : IWireMessage;

/// <summary>Addresses that may lead into the cluster.</summary>
internal sealed record Contacts(HostPort[] Addresses) : ILocalMessage;

/// <summary>Member to member: answer with an <see cref="Invite"/> if you do not list me.</summary>
internal sealed record CheckMember(int Uid) : IWireMessage;

/// <summary>Member to member: you are not in my cluster.</summary>
internal sealed record Invite(ClusterView View) : IWireMessage;

/// <summary>One embedded sorter to another: I have learned of shards that you may not know.</summary>
internal sealed record ShardNews : IWireMessage;

/// <summary>Asks an embedded sorter what it knows of registered shards, from a place in its log on.</summary>
internal sealed record AskKnownShards(long From) : IWireMessage;

/// <summary>The answer to <see cref="AskKnownShards"/>, and where to go on.</summary>
internal sealed record KnownShardsPage(byte[] Facts, long Next, bool HasMore) : IWireMessage;

internal enum MemberState
{
    Up,
    Unreachable,
    Leaving,
    Down,
}

/// <summary>A seed or a node. A restart at the same address gets a new <c>Uid</c>.</summary>
internal sealed record MemberInfo(string Address, int Uid, bool IsWorker, MemberState State)
{
    public string Role => IsWorker ? "node" : "seed";
}

/// <summary>The cluster as the member <c>Uid</c> sees it: everyone, itself included, or nobody until it has joined.</summary>
internal sealed record ClusterView(int Uid, MemberInfo[] Members) : IWireMessage
{
    public MemberInfo? Self => Array.Find(Members, member => member.Uid == Uid);

    /// <summary>Whether to believe it, and to join through its member.</summary>
    public bool IsUp => Self is { State: MemberState.Up };

    public IEnumerable<MemberInfo> Reachable => Members.Where(member => member.State == MemberState.Up);

    public IEnumerable<HostPort> Addresses => Reachable.Select(member => HostPort.Parse(member.Address));

    /// <summary>A member is up once it is admitted. It shares no state, so it need not wait until all the others agree.</summary>
    public static ClusterView Of(int uid, ClusterEvent.CurrentClusterState state) => new(uid, [.. state.Members.Select(member =>
        new MemberInfo($"{HostPort.Of(member.Address)}", member.UniqueAddress.Uid, member.HasRole("node"), member.Status switch
        {
            MemberStatus.Leaving or MemberStatus.Exiting => MemberState.Leaving,
            MemberStatus.Down or MemberStatus.Removed => MemberState.Down,
            _ => DownUnreachable.IsSilent(state, member) ? MemberState.Unreachable : MemberState.Up,
        }))]);

    public bool Lists(int uid) => Members.Any(member => member.Uid == uid && member.State != MemberState.Down);

    /// <summary>Of two clusters that meet, the one with more workers stays, so that the fewest jobs are disturbed.</summary>
    public bool Outranks(ClusterView other) => Rank().CompareTo(other.Rank()) > 0;

    private (int Workers, int Members, int Uid) Rank() =>
        (Reachable.Count(member => member.IsWorker), Reachable.Count(), Reachable.Select(member => member.Uid).DefaultIfEmpty().Max());
}
