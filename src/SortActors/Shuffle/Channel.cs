using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>
/// One end of a connection as a sliding window in each direction. It puts chunks in order, sends no further than the
/// peer has asked, and repeats what a lossy route has lost. A route keeps its packets in order, so a loss shows when a probe has
/// come through and an earlier chunk has not. A timeout would take a slow route for a lossy one, and flood it.
/// </summary>
/// <param name="number">Its <see cref="Packet.Connection"/>.</param>
/// <param name="route">The way to the other end.</param>
/// <param name="forget">Told once it needs no more packets or ticks.</param>
internal sealed class Channel(long number, Route route, Action<long> forget)
{
    private readonly object _gate = new();
    private readonly CancellationTokenSource _broken = new();
    private readonly Dictionary<long, Packet> _arrived = [];
    private readonly Queue<Sent> _unconfirmed = new();
    private long _received;
    private long _consumed;
    private long _announced;
    private long _sent;
    private long _confirmed;
    private long _peerConsumed;
    private long _probes;
    private bool _closed;
    private bool _peerClosed;
    private string? _failure;

    public Route Route => route;

    public CancellationToken Broken => _broken.Token;

    /// <summary>Waits for the next chunk. An empty one is the peer's clean close.</summary>
    public ArraySegment<byte> Take()
    {
        lock (_gate)
        {
            // An end that reads first must still make itself known.
            if (number > 0 && _sent == 0 && _received == 0 && _failure is null)
            {
                Announce();
            }

            while (_failure is null && !_closed && !_peerClosed && _consumed == _received)
            {
                NetworkWait.On(_gate);
            }

            ThrowIfOver();
            if (!_arrived.Remove(_consumed, out var packet))
            {
                return ArraySegment<byte>.Empty;
            }

            _consumed += packet.Size;
            if (!_peerClosed && _consumed - _announced >= route.Window / 4)
            {
                Announce();
            }

            return packet.Bytes;
        }
    }

    /// <summary>Waits until the peer has room for a chunk, and sends it.</summary>
    public void Put(ArraySegment<byte> chunk)
    {
        lock (_gate)
        {
            while (_failure is null && !_closed && !_peerClosed && _sent + chunk.Count > _peerConsumed + route.Window)
            {
                NetworkWait.On(_gate);
            }

            ThrowIfOver();
            Send(_peerClosed ? throw Lost("it was closed at the other end") : PacketKind.Data, chunk);
        }
    }

    /// <summary>Sends the last chunk without waiting. The channel lives on until the peer has it all.</summary>
    public void Close(ArraySegment<byte> last)
    {
        lock (_gate)
        {
            _closed = true;
            Monitor.PulseAll(_gate);
            if (_failure is null && !_peerClosed)
            {
                Send(PacketKind.End, last);
            }
        }
    }

    public void Break(string reason, bool tellPeer = true)
    {
        lock (_gate)
        {
            if (_failure is not null)
            {
                return;
            }

            _failure = reason;
            _arrived.Clear();
            _unconfirmed.Clear();
            Monitor.PulseAll(_gate);
            if (tellPeer)
            {
                route.Send(Packet.Reset(number));
            }
        }

        forget(number);
        _ = _broken.CancelAsync();
    }

    public void Receive(Packet packet)
    {
        lock (_gate)
        {
            if (_failure is not null || _peerClosed)
            {
                return;
            }

            if (packet.Kind != PacketKind.Reset)
            {
                Confirm(packet);
                Store(packet);
                Answer(packet);
                Monitor.PulseAll(_gate);
                if (_peerClosed || (_closed && _confirmed == _sent))
                {
                    forget(number);
                }

                return;
            }
        }

        Break("it was broken at the other end", tellPeer: false);
    }

    /// <summary>Shows that this end lives, repeats its positions in case they got lost, and asks whether chunks did.</summary>
    public void Tick()
    {
        lock (_gate)
        {
            if (_failure is not null || _peerClosed)
            {
                return;
            }

            if (_unconfirmed.Count > 0)
            {
                SendNumber(PacketKind.Probe, ++_probes);
            }
            else
            {
                Announce();
            }
        }
    }

    private void Confirm(Packet packet)
    {
        (_peerConsumed, _confirmed) = (Math.Max(_peerConsumed, packet.Consumed), Math.Max(_confirmed, packet.Received));
        while (_unconfirmed.TryPeek(out var oldest) && oldest.Packet.Offset < _confirmed)
        {
            _unconfirmed.Dequeue();
        }
    }

    private void Answer(Packet packet)
    {
        if (packet.Kind == PacketKind.Probe)
        {
            SendNumber(PacketKind.Echo, packet.Offset);
        }
        else if (packet.Kind == PacketKind.Echo)
        {
            foreach (var lost in _unconfirmed.Where(sent => sent.AfterProbe < packet.Offset))
            {
                lost.AfterProbe = _probes;
                route.Send(lost.Packet);
            }
        }
    }

    private void Store(Packet packet)
    {
        // Only the last chunk may start at the window's edge. Anything further was not asked for.
        if (packet.Size == 0 || packet.Offset > _consumed + route.Window)
        {
            return;
        }

        if (packet.Offset >= _received)
        {
            _arrived.TryAdd(packet.Offset, packet);
        }

        while (_arrived.TryGetValue(_received, out var next))
        {
            _received += next.Size;
            _peerClosed |= next.Kind == PacketKind.End;
        }

        if (route.IsLossy || _peerClosed)
        {
            Announce();
        }
    }

    private void Announce() => Send(PacketKind.Data, ArraySegment<byte>.Empty);

    private void SendNumber(PacketKind kind, long probe) =>
        route.Send(new Packet(number, kind, probe, _received, _announced = _consumed, ArraySegment<byte>.Empty));

    private void Send(PacketKind kind, ArraySegment<byte> bytes)
    {
        var packet = new Packet(number, kind, _sent, _received, _announced = _consumed, bytes);
        _sent += packet.Size;
        if (route.IsLossy && packet.Size > 0)
        {
            _unconfirmed.Enqueue(new Sent(packet) { AfterProbe = _probes });
        }

        route.Send(packet);
    }

    private void ThrowIfOver()
    {
        if (_failure is not null || _closed)
        {
            throw Lost(_failure ?? "it was closed at this end");
        }
    }

    private PeerLostException Lost(string reason) => new($"the connection with {route.Peer} is lost: {reason}");

    /// <summary>A chunk, and the last probe that went out before its newest copy.</summary>
    private sealed record Sent(Packet Packet)
    {
        public long AfterProbe { get; set; }
    }
}
