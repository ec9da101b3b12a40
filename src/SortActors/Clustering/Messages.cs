using Akka.Actor;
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

/// <summary>Member to one of its seeds: you are in another cluster, and mine outranks it.</summary>
internal sealed record Invite(ClusterView View) : IWireMessage;

/// <summary>One embedded sorter to another: I have learned of shards that you may not know.</summary>
internal sealed record ShardNews : IWireMessage;

/// <summary>Asks an embedded sorter what it knows of registered shards, from a place in its log on.</summary>
internal sealed record AskKnownShards(long From) : IWireMessage;

/// <summary>The answer to <see cref="AskKnownShards"/>, and where to go on.</summary>
internal sealed record KnownShardsPage(byte[] Facts, long Next, bool HasMore) : IWireMessage;

internal enum MemberState
{
    Joining,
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

/// <summary>The cluster as one member sees it.</summary>
/// <param name="Uid">That member.</param>
/// <param name="Members">Everyone, itself included; nobody until it has joined.</param>
/// <param name="GivingUp">It has been in a minority for long enough, and is about to stop its jobs.</param>
internal sealed record ClusterView(int Uid, MemberInfo[] Members, bool GivingUp) : IWireMessage
{
    public MemberInfo? Self => Find(Uid);

    /// <summary>Members that have not left or been downed.</summary>
    public int Size => Members.Count(member => member.State <= MemberState.Unreachable);

    public int Reachable => Members.Count(member => member.State <= MemberState.Up);

    /// <summary>
    /// Exactly half is no minority, so no single death can stop the rest. Two halves that both go on do no harm: each job
    /// belongs to its client, and members share no state.
    /// </summary>
    public bool IsMinority => 2 * Reachable < Size;

    /// <summary>Whether to believe it, and to join through its member.</summary>
    public bool IsSound => Self is { State: MemberState.Up } && !IsMinority && !GivingUp;

    public MemberInfo? Find(int uid) => Array.Find(Members, member => member.Uid == uid);

    public bool Overlaps(ClusterView other) => Members.IntersectBy(other.Members.Select(member => member.Uid), member => member.Uid).Any();

    /// <summary>Of two clusters that meet, the one with more workers stays, so that the fewest jobs are disturbed.</summary>
    public bool Outranks(ClusterView other) => Rank().CompareTo(other.Rank()) > 0;

    private (int Workers, int Members, int Uid) Rank() =>
        (Members.Count(member => member.IsWorker && member.State <= MemberState.Up), Reachable, Members.Max(member => member.Uid));
}
