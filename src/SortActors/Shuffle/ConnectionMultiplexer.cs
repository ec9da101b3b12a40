using System.Collections.Concurrent;
using System.Security.Cryptography;
using Akka.Actor;
using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>
/// One job's switchboard on one node: it picks a route for each connection, hands packets to their channels, and notices silence.
/// </summary>
internal sealed class ConnectionMultiplexer : IConnectionMultiplexer, ILinkOwner
{
    private readonly Lock _gate = new();
    private readonly Lifetime _life = new();
    private readonly ConcurrentDictionary<long, Channel> _channels = new();
    private readonly Dictionary<IActorRef, MessageRoute> _messageRoutes = [];
    private readonly Dictionary<Guid, Task<DirectLink?>> _dialled = [];
    private readonly HashSet<DirectLink> _links = [];

    // So that a late packet cannot have its request served twice.
    private readonly HashSet<long> _served = [];

    private readonly ExtendedActorSystem _system;
    private readonly DirectPort? _direct;
    private readonly Action<Stream, CancellationToken> _serve;
    private readonly int _mostSilentTicks;
    private readonly Timer _timer;

    public ConnectionMultiplexer(
        ExtendedActorSystem system, DirectPort? direct, Action<Stream, CancellationToken> serve, TimeSpan tick, int mostSilentTicks)
    {
        (_system, _direct, _serve, _mostSilentTicks) = (system, direct, serve, mostSilentTicks);
        var actor = system.SystemActorOf(LocalActors.Props(() => new Door(this)), $"histosort-multiplexer-{Guid.NewGuid():N}");
        Endpoint = new Endpoint(actor, direct?.Host, direct?.Port ?? 0, new Guid(RandomNumberGenerator.GetBytes(16)));

        // Akka's scheduler would make up for every tick that a pause of this process missed, and so blame the peers for it.
        _timer = new Timer(_ => Tick(), null, tick, tick);
        direct?.Admit(Endpoint.Token, this);
    }

    public Endpoint Endpoint { get; }

    public Stream Connect(Endpoint peer, CancellationToken cancellation)
    {
        var link = Dial(peer, cancellation);
        lock (_gate)
        {
            Route route = link is not null && _links.Contains(link) ? link : RouteTo(peer.Actor);
            if (!IsInUse(route))
            {
                route.SilentTicks = 0;
            }

            return new Connection(Add(Random.Shared.NextInt64(1, long.MaxValue), route), cancellation, _life.Token);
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
            return !_life.Token.IsCancellationRequested && _links.Add(link);
        }
    }

    public void Receive(Packet packet, Route route)
    {
        if ((_channels.GetValueOrDefault(-packet.Connection) ?? Accept(packet, route)) is { } channel)
        {
            channel.Route.SilentTicks = 0;
            channel.Receive(packet);
        }
    }

    public void Drop(Route route, string reason)
    {
        lock (_gate)
        {
            foreach (var channel in _channels.Values.Where(channel => channel.Route == route))
            {
                channel.Break(reason);
            }

            route.Close();
            _links.RemoveWhere(link => link == route);
            foreach (var (peer, _) in _messageRoutes.Where(pair => pair.Value == route))
            {
                _messageRoutes.Remove(peer);
            }
        }
    }

    private DirectLink? Dial(Endpoint peer, CancellationToken cancellation)
    {
        if (_direct is null || peer.Host is null || peer.Port == 0)
        {
            return null;
        }

        Task<DirectLink?>? dial;
        lock (_gate)
        {
            if (!_dialled.TryGetValue(peer.Token, out dial)
                || (dial.IsCompleted && (dial.Result is not { } link || !_links.Contains(link))))
            {
                _dialled[peer.Token] = dial = _direct.DialAsync(peer, this);
            }
        }

        try
        {
            dial.Wait(cancellation);
            return dial.Result;
        }
        catch (OperationCanceledException error)
        {
            throw new PeerLostException("the work was cancelled", error);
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
            foreach (var route in Routes())
            {
                // An idle link is silent too. The end that dialled closes it, since only that end knows when it is needed again.
                var most = route is DirectLink { Dialled: null } ? 2 * _mostSilentTicks : _mostSilentTicks;
                if (++route.SilentTicks <= most)
                {
                    continue;
                }

                if (route is DirectLink { Dialled: { } peer } && IsInUse(route))
                {
                    _direct!.Avoid(peer);
                }

                Drop(route, "it stopped answering");
            }
        }

        foreach (var channel in _channels.Values)
        {
            channel.Tick();
        }
    }

    private Channel Add(long number, Route route) =>
        _channels[number] = new Channel(number, route, gone => _channels.TryRemove(gone, out _));

    private bool IsInUse(Route route) => _channels.Any(pair => pair.Value.Route == route);

    private List<Route> Routes() => [.. _links, .. _messageRoutes.Values];

    private MessageRoute RouteTo(IActorRef peer)
    {
        lock (_gate)
        {
            return _messageRoutes.TryGetValue(peer, out var route) ? route : _messageRoutes[peer] = new MessageRoute(peer, Endpoint.Actor);
        }
    }

    private sealed class Door(ConnectionMultiplexer multiplexer) : UntypedActor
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
