using Akka.Actor;

namespace HistoSort.Shuffle;

/// <summary>A way for packets to one peer, shared by all of a job's connections with it.</summary>
internal abstract class Route
{
    public abstract string Peer { get; }

    public abstract int ChunkSize { get; }

    /// <summary>The bytes that a connection may send beyond what its peer has read.</summary>
    public abstract int Window { get; }

    /// <summary>Packets may get lost, so each is kept and sent again until it is confirmed.</summary>
    public abstract bool IsLossy { get; }

    /// <summary>Ticks since the last packet came. Every open connection sends one each tick.</summary>
    public int SilentTicks { get; set; }

    /// <summary>Takes over the packet's bytes, and never blocks.</summary>
    public abstract void Send(Packet packet);

    public abstract ArraySegment<byte> Rent(int size);

    public virtual void Recycle(ArraySegment<byte> bytes)
    {
    }

    public virtual void Close()
    {
    }
}

/// <summary>Packets as Akka messages. They are serialized some time after <c>Tell</c>, so no buffer is used twice.</summary>
internal sealed class MessageRoute(IActorRef peer, IActorRef self) : Route
{
    public IActorRef Actor => peer;

    /// <summary>The second port that would be used if it could be reached.</summary>
    public Endpoint? InPlaceOf { get; set; }

    /// <summary>The job has had a link with this peer, so that port was open.</summary>
    public bool FollowsLink { get; set; }

    public override string Peer => peer.Path.Address.HostPort();

    /// <summary>Akka.Remote is quickest with chunks of about this size, and they fit its default frame.</summary>
    public override int ChunkSize => 64 << 10;

    /// <summary>Small, because heartbeats queue behind these chunks.</summary>
    public override int Window => 8 * ChunkSize;

    public override bool IsLossy => true;

    public override void Send(Packet packet) => peer.Tell(packet, self);

    public override ArraySegment<byte> Rent(int size) => GC.AllocateUninitializedArray<byte>(size);
}
