using System.Collections.Concurrent;
using System.Security.Cryptography;
using Akka.Actor;
using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>
/// One job's connections on one node. It picks a route for each, hands packets to their channels, and notices silence. All connections
/// with a peer share one link, in both directions, whichever end dialled it.
/// </summary>
internal sealed class ConnectionMultiplexer : IConnectionMultiplexer, ILinkOwner
{
    // An idle link says hello this often before its peer would give it up.
    private const int HellosInTimeout = 4;

    private readonly Lock _gate = new();
    private readonly Lifetime _life = new();
    private readonly ConcurrentDictionary<long, Channel> _channels = new();
    private readonly Dictionary<IActorRef, MessageRoute> _messageRoutes = [];
    private readonly HashSet<DirectLink> _links = [];

    // By the peer's token: the link with it, which may be in the making, or null if there is none to be had.
    private readonly Dictionary<Guid, TaskCompletionSource<DirectLink?>> _linkWith = [];
    private readonly Dictionary<Guid, bool> _refusesSinceLinked = [];
    private readonly HashSet<Guid> _everLinked = [];

    // So that a late packet cannot have its request served twice.
    private readonly HashSet<long> _served = [];

    private readonly ExtendedActorSystem _system;
    private readonly DirectPort? _direct;
    private readonly Action<Stream, CancellationToken> _serve;
    private readonly int _mostSilentTicks;
    private readonly Timer _timer;
    private long _ticks;

    public ConnectionMultiplexer(ChunkTransport transport, Action<Stream, CancellationToken> serve, bool dialsOut)
    {
        (_system, _direct, _serve) = (transport.System, transport.Direct, serve);
        _mostSilentTicks = (int)Math.Ceiling(transport.GiveUp / transport.Retry);
        var actor = _system.SystemActorOf(LocalActors.Props(() => new Inbox(this)), $"histosort-multiplexer-{Guid.NewGuid():N}");
        var port = _direct is null ? 0 : dialsOut ? Endpoint.DialsOut : _direct.Port;
        Endpoint = new Endpoint(actor, _direct?.Host, port, new Guid(RandomNumberGenerator.GetBytes(16)));

        // Akka's scheduler would make up for every tick that a pause of this process missed, and so blame the peers for it.
        _timer = new Timer(_ => Tick(), null, transport.Retry, transport.Retry);
        _direct?.Admit(Endpoint.Token, this);
    }

    public Endpoint Endpoint { get; }

    public string? Warning { get; private set; }

    public Stream Connect(Endpoint peer, CancellationToken cancellation)
    {
        var linking = LinkWith(peer);
        try
        {
            linking?.Wait(cancellation);
        }
        catch (OperationCanceledException error)
        {
            throw new PeerLostException("the work was cancelled", error);
        }

        lock (_gate)
        {
            Route route = linking?.Result is { } link && _links.Contains(link) ? link : RouteTo(peer.Actor);
            if (route is MessageRoute messages)
            {
                messages.SilentTicks = IsInUse(route) ? route.SilentTicks : 0;
                messages.FollowsLink = _everLinked.Contains(peer.Token);
                messages.InPlaceOf ??= linking is { Result: null } ? (peer.Port == Endpoint.DialsOut ? Endpoint : peer) : null;
            }

            return new Connection(Add(Random.Shared.NextInt64(1, long.MaxValue), route), cancellation, _life.Token);
        }
    }

    public bool KeepLink(Endpoint peer)
    {
        lock (_gate)
        {
            _ = LinkWith(peer);
            return !_refusesSinceLinked.GetValueOrDefault(peer.Token);
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            if (_life.Token.IsCancellationRequested)
            {
                return;
            }

            _life.Dispose();
            Routes().ForEach(route => Drop(route, "the job has ended"));
        }

        _timer.Dispose();
        _direct?.Dismiss(Endpoint.Token);
        _system.Stop(Endpoint.Actor);
    }

    public bool Adopt(DirectLink link)
    {
        lock (_gate)
        {
            SayHello(link);
            return !_life.Token.IsCancellationRequested && _links.Add(link);
        }
    }

    public void Receive(Packet packet, Route route)
    {
        if (packet.Kind == PacketKind.Hello)
        {
            Greeted(new Guid(packet.Bytes), route as DirectLink);
            route.Recycle(packet.Bytes);
        }
        else if ((_channels.GetValueOrDefault(-packet.Connection) ?? Accept(packet, route)) is { } channel)
        {
            channel.Route.SilentTicks = 0;
            channel.Receive(packet);

            // A peer that answers this way lives, so it is the port that is at fault, unless that has worked before.
            if (packet.Size > 0 && route is MessageRoute { InPlaceOf: { } broken, FollowsLink: true })
            {
                Warning ??= $"a link to the second port {broken.Host}:{broken.Port} broke, so some records travel as Akka messages, "
                    + "at several times the CPU time; check the network";
            }
            else if (packet.Size > 0 && route is MessageRoute { InPlaceOf: { } port })
            {
                _direct!.AvoidInAllJobs(port);
                Warning ??= $"the second port {port.Host}:{port.Port} is out of reach, so records travel as Akka messages, at several "
                    + "times the CPU time; open that port, or set histosort.cluster.direct.enabled = off";
            }
        }
    }

    public void Drop(Route route, string reason)
    {
        lock (_gate)
        {
            foreach (var (_, channel) in _channels.Where(pair => pair.Value.Route == route))
            {
                channel.Break(reason);
            }

            route.Close();
            _ = route is MessageRoute messages ? _messageRoutes.Remove(messages.Actor) : _links.Remove((DirectLink)route);
        }
    }

    /// <summary>Null where either end has no second port.</summary>
    private Task<DirectLink?>? LinkWith(Endpoint peer)
    {
        if (_direct is null || peer.Port == 0)
        {
            return null;
        }

        lock (_gate)
        {
            // A peer that dials out and has failed to is waited for only once. Its next link takes the place of that failure.
            if (_linkWith.GetValueOrDefault(peer.Token)?.Task is { } known
                && (!known.IsCompleted || (known.Result is { } link ? _links.Contains(link) : peer.Port == Endpoint.DialsOut)))
            {
                return known;
            }

            var next = _linkWith[peer.Token] = new(TaskCreationOptions.RunContinuationsAsynchronously);
            if (peer.Port == Endpoint.DialsOut)
            {
                _ = Task.Delay(2 * _direct.Handshake, _life.Token).ContinueWith(_ => next.TrySetResult(null), TaskScheduler.Default);
            }
            else if (_direct.Avoids(peer) && !(Endpoint.Port == Endpoint.DialsOut && _refusesSinceLinked.ContainsKey(peer.Token)))
            {
                Dialled(peer, next, null, isRefused: false);
            }
            else
            {
                WorkerThreads.Start(() => Dialled(peer, next, _direct.Dial(peer, this, out var isRefused), isRefused));
            }

            return next.Task;
        }
    }

    private void Dialled(Endpoint peer, TaskCompletionSource<DirectLink?> result, DirectLink? link, bool isRefused)
    {
        lock (_gate)
        {
            if (link is not null || _refusesSinceLinked.ContainsKey(peer.Token))
            {
                _refusesSinceLinked[peer.Token] = isRefused;
            }

            // The peer may be waiting for this link, and learns from a hello by message that it will not come.
            if (link is null && Endpoint.Port == Endpoint.DialsOut)
            {
                RouteTo(peer.Actor).FollowsLink = _everLinked.Contains(peer.Token);
                RouteTo(peer.Actor).InPlaceOf ??= peer;
                SayHello(RouteTo(peer.Actor));
            }

            result.TrySetResult(link);
        }
    }

    private void SayHello(Route route)
    {
        var token = route.Rent(Packet.TokenSize);
        Endpoint.Token.TryWriteBytes(token);
        route.Send(new Packet(0, PacketKind.Hello, 0, 0, 0, token));
    }

    private void Greeted(Guid peer, DirectLink? link)
    {
        lock (_gate)
        {
            _ = link is not null && _everLinked.Add(peer);
            var known = _linkWith.GetValueOrDefault(peer);
            if (known?.TrySetResult(link) != true && !(known?.Task.Result is { } earlier && _links.Contains(earlier)))
            {
                (_linkWith[peer] = new()).SetResult(link);
            }
        }
    }

    private Channel? Accept(Packet packet, Route route)
    {
        lock (_gate)
        {
            if (_channels.TryGetValue(-packet.Connection, out var raced))
            {
                return raced;
            }

            var isNew = packet.Connection > 0 && _served.Add(packet.Connection);
            if (packet.Kind == PacketKind.Reset)
            {
                return null;
            }

            if (!isNew || _life.Token.IsCancellationRequested || (route is DirectLink link && !_links.Contains(link)))
            {
                route.Send(Packet.Reset(-packet.Connection));
                return null;
            }

            var channel = Add(-packet.Connection, route);
            WorkerThreads.Start(() => Serve(channel));
            return channel;
        }
    }

    private void Serve(Channel channel)
    {
        using var connection = new Connection(channel, default, _life.Token);
        try
        {
            _serve(connection, channel.Broken);
        }
        catch (Exception error)
        {
            channel.Break(error.Message);
        }
    }

    private void Tick()
    {
        lock (_gate)
        {
            var saysHello = ++_ticks % Math.Max(1, _mostSilentTicks / HellosInTimeout) == 0;
            foreach (var route in Routes())
            {
                if (++route.SilentTicks > _mostSilentTicks)
                {
                    if (route is DirectLink { Dialled: { } peer } && IsInUse(route))
                    {
                        _direct!.Avoid(peer);
                    }

                    Drop(route, "it stopped answering");
                }
                else if (saysHello && route is DirectLink)
                {
                    SayHello(route);
                }
            }
        }

        foreach (var (_, channel) in _channels)
        {
            channel.Tick();
        }
    }

    private Channel Add(long number, Route route) =>
        _channels[number] = new Channel(number, route, gone => _channels.TryRemove(gone, out _));

    private bool IsInUse(Route route) => _channels.Any(pair => pair.Value.Route == route);

    private List<Route> Routes() => [.. _links, .. _messageRoutes.Values];

    private MessageRoute RouteTo(IActorRef peer) =>
        _messageRoutes.TryGetValue(peer, out var route) ? route : _messageRoutes[peer] = new MessageRoute(peer, Endpoint.Actor);

    private sealed class Inbox(ConnectionMultiplexer multiplexer) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            if (message is Packet packet)
            {
                // Under the lock, so that the route cannot be dropped as idle just as it gets a channel.
                lock (multiplexer._gate)
                {
                    multiplexer.Receive(packet, multiplexer.RouteTo(Sender));
                }
            }
        }
    }
}
