using Akka.Actor;
using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>Where one node's share of one job takes connections.</summary>
/// <param name="Actor">Takes connections made of Akka messages.</param>
/// <param name="Host">The advertised host of the direct port, if the node opened one.</param>
/// <param name="Port">That port, 0 for none, or <see cref="DialsOut"/>.</param>
/// <param name="Token">The secret that a direct connection shows, so the port serves only a running job.</param>
internal sealed record Endpoint(IActorRef Actor, string? Host, int Port, Guid Token)
{
    /// <summary>It takes no calls, as behind NAT. It dials its peers itself, and they use those links backwards.</summary>
    public const int DialsOut = -1;

    public static Endpoint Read(BinaryReader reader, IActorRefProvider provider) =>
        new(provider.ResolveActorRef(reader.ReadString()), reader.ReadOptional(), reader.ReadInt32(), new Guid(reader.ReadBlob()));

    public void Write(BinaryWriter writer)
    {
        writer.Write(Akka.Serialization.Serialization.SerializedActorPath(Actor));
        writer.WriteOptional(Host);
        writer.Write(Port);
        writer.WriteBlob(Token.ToByteArray());
    }
}

/// <summary>Carries all that is too large for a message: splits, samples, slices and output. One for each node or client.</summary>
internal interface ITransport
{
    /// <summary>Starts taking a job's connections.</summary>
    /// <param name="serve">
    /// Runs on a thread of its own for each connection, which is closed when it returns and broken if it throws.
    /// </param>
    /// <param name="dialsOut">Peers wait for <see cref="IConnectionMultiplexer.KeepLink"/> and never dial this end.</param>
    IConnectionMultiplexer Open(Action<Stream, CancellationToken> serve, bool dialsOut = false);
}

/// <summary>One job's connections on one node. Disposing it breaks them all.</summary>
internal interface IConnectionMultiplexer : IDisposable
{
    Endpoint Endpoint { get; }

    /// <summary>Set once records have had to travel as messages, because a second port was out of reach.</summary>
    string? Warning { get; }

    /// <summary>
    /// Starts to dial a peer unless there is a link. Returns false if a port that once took the job now refuses, as a dead process's does.
    /// </summary>
    bool KeepLink(Endpoint peer);

    /// <summary>
    /// Opens a blocking, buffered, two-way stream that is ordered, checksummed and bounded in memory. <c>Flush</c> sends what
    /// is buffered. A peer that is merely slow may block it for any time; a broken or unanswered connection throws
    /// <see cref="PeerLostException"/>, and cancelling breaks it at once. Never call it on a dispatcher thread.
    /// </summary>
    Stream Connect(Endpoint peer, CancellationToken cancellation);
}

/// <summary>A message that may cross the network. It is small, and harmless if lost, repeated or late.</summary>
internal interface IWireMessage : INoSerializationVerificationNeeded, Akka.Event.IDeadLetterSuppression;
