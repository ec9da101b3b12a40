using Akka.Actor;

namespace HistoSort.Shuffle;

/// <summary>
/// Connections made of checksummed chunks, sent through the direct port where both ends have one, and else as Akka messages.
/// </summary>
/// <param name="system">Hosts an actor for each job. To reach other processes it needs the wire serializers.</param>
/// <param name="direct">This process's direct port, which stays the caller's to dispose.</param>
internal sealed class ChunkTransport(ActorSystem system, DirectPort? direct = null) : ITransport
{
    public static TimeSpan UsualRetry => TimeSpan.FromMilliseconds(200);

    /// <summary>How often each connection shows that it lives, and looks for chunks to send again.</summary>
    public TimeSpan Retry { get; init; } = UsualRetry;

    /// <summary>A peer that is silent this long loses its connections.</summary>
    public TimeSpan GiveUp { get; init; } = TimeSpan.FromSeconds(6);

    public ExtendedActorSystem System => (ExtendedActorSystem)system;

    public DirectPort? Direct => direct;

    public IConnectionMultiplexer Open(Action<Stream, CancellationToken> serve, bool dialsOut = false) =>
        new ConnectionMultiplexer(this, serve, dialsOut);
}
