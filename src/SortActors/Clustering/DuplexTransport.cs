using Akka.Actor;
using Akka.Remote.Transport;
using Google.Protobuf;
using HistoSort.Platform;

namespace HistoSort.Clustering;

/// <summary>
/// A transport adapter under which whoever was called answers on the caller's connection, so a client needs no inbound port.
/// Akka's passive connections do that only until a connection breaks. Here Akka still makes one association each way, and a TCP
/// connection has a lane for each. The adapter also resolves names, and tells a caller that has used an alias the advertised address.
/// </summary>
internal sealed class DuplexTransport(Transport tcp, ActorSystem system) : Transport, IAssociationEventListener
{
    // A frame's first byte. Akka's own frames are Protobuf, and so begin with neither of the first two. The third is a field that
    // Akka does not know and skips, so that other releases can still be told that they differ.
    private const byte Backward = 0;
    private const byte Redirect = 1;
    private const byte Greeting = (15 << 3) | 2;

    // Akka's heartbeat, as Protobuf.
    private static readonly ByteString s_heartbeat = ByteString.CopyFrom(0x12, 0x02, 0x08, 0x03);

    // Each caller's open connections. It can have several, since a call that it gave up may arrive after the one that replaced it.
    private readonly Dictionary<string, List<Connection>> _byCaller = [];
    private readonly TaskCompletionSource<IAssociationEventListener> _akka = new();
    private Address _self = Address.AllSystems;

    public override string SchemeIdentifier => tcp.SchemeIdentifier;

    public override long MaximumPayloadBytes => tcp.MaximumPayloadBytes - 1;

    public override bool IsResponsibleFor(Address remote) => tcp.IsResponsibleFor(remote);

    public override Task<bool> Shutdown() => tcp.Shutdown();

    public override async Task<(Address, TaskCompletionSource<IAssociationEventListener>)> Listen()
    {
        (_self, var listener) = await tcp.Listen().ConfigureAwait(false);
        _ = _akka.Task.ContinueWith(_ => listener.SetResult(this), TaskScheduler.Default);
        return (_self, _akka);
    }

    public override async Task<AssociationHandle> Associate(Address remoteAddress)
    {
        if (TakeBackwardLane($"{HostPort.Of(remoteAddress)}") is { } lane)
        {
            return lane.To(remoteAddress);
        }

        var ip = await HostPort.ResolveAsync(remoteAddress.Host!, default).ConfigureAwait(false)
            ?? throw new InvalidAssociationException($"The host {remoteAddress.Host} is unknown.");
        var socket = await tcp.Associate(remoteAddress.WithHost(HostPort.Canonical($"{ip}"))).ConfigureAwait(false);
        return new Connection(this, socket, system, called: HostPort.Of(remoteAddress)).Forward.To(remoteAddress);
    }

    public void Notify(IAssociationEvent ev) =>
        Accept(new Connection(this, ((InboundAssociation)ev).Association, system, called: null).Forward);

    private static ByteString Frame(byte first, string text) => ByteString.CopyFrom(BinaryIo.ToBytes(writer =>
    {
        writer.Write(first);
        writer.Write(text);
    }));

    private static string TextOf(ByteString frame) => BinaryIo.Reader(frame.Span[1..].ToArray()).ReadString();

    private void Accept(Lane lane) => _akka.Task.Result.Notify(new InboundAssociation(lane));

    /// <summary>
    /// Akka asks for a way to a peer only when it has none. A connection whose backward lane it has had before can thus never carry an
    /// answer again, and is closed so that the caller makes a new one.
    /// </summary>
    private Lane? TakeBackwardLane(string caller)
    {
        lock (_byCaller)
        {
            _byCaller.GetValueOrDefault(caller)?.FindAll(open => open.IsTaken).ForEach(taken => taken.Close());
            return _byCaller.GetValueOrDefault(caller)?[^1].Take();
        }
    }

    private void Remember(string caller, Connection connection)
    {
        lock (_byCaller)
        {
            _byCaller[caller] = [.. _byCaller.GetValueOrDefault(caller, []), connection];
        }
    }

    private void Forget(string caller, Connection connection)
    {
        lock (_byCaller)
        {
            if (_byCaller.TryGetValue(caller, out var open) && open.Remove(connection) && open.Count == 0)
            {
                _byCaller.Remove(caller);
            }
        }
    }

    /// <summary>A TCP connection. The caller's association uses the forward lane, and the other's may use the backward one.</summary>
    private sealed class Connection : IHandleEventListener
    {
        private readonly DuplexTransport _owner;
        private readonly ActorSystem _system;
        private readonly Lane _backward;
        private bool _awaitsBackward;
        private volatile bool _hasHeard;
        private string _caller = "";

        public Connection(DuplexTransport owner, AssociationHandle socket, ActorSystem system, HostPort? called)
        {
            (_owner, Socket, _system, _awaitsBackward) = (owner, socket, system, called is not null);
            Forward = new Lane(this, called is null ? ByteString.Empty : Frame(Greeting, $"{HostPort.Of(owner._self)} {called}"));
            _backward = new Lane(this, ByteString.CopyFrom(Backward));
            socket.ReadHandlerSource.SetResult(this);
        }

        public AssociationHandle Socket { get; }

        public Lane Forward { get; }

        public bool IsTaken { get; private set; }

        public Lane Take()
        {
            IsTaken = true;
            return _backward;
        }

        public void Notify(IHandleEvent ev)
        {
            _hasHeard = true;
            var frame = (ev as InboundPayload)?.Payload;
            switch (frame?[0])
            {
                case Backward:
                    if (Interlocked.Exchange(ref _awaitsBackward, false))
                    {
                        _owner.Accept(_backward);
                    }

                    _backward.Deliver(new InboundPayload(UnsafeByteOperations.UnsafeWrap(frame.Memory[1..])));
                    break;
                case Redirect:
                    _system.EventStream.Publish(new Contacts([HostPort.Parse(TextOf(frame))]));
                    Forward.Deliver(new Disassociated(DisassociateInfo.Shutdown));
                    break;
                case Greeting when TextOf(frame).Split(' ') is [var caller, var called] && called == $"{HostPort.Of(_owner._self)}":
                    _owner.Remember(_caller = caller, this);
                    Forward.Deliver(ev);
                    break;
                case Greeting:
                    // Akka would drop every message to the alias, and the caller's good connection as well.
                    Socket.Write(Frame(Redirect, $"{HostPort.Of(_owner._self)}"));
                    break;
                case null:
                    Close();
                    Forward.Deliver(ev);
                    _backward.Deliver(ev);
                    break;
                default:
                    Forward.Deliver(ev);
                    break;
            }
        }

        /// <summary>
        /// A frame that reaches DotNetty just as its TLS handshake ends is held until more bytes come, and Akka's next are seconds away.
        /// </summary>
        public async Task NudgeUntilHeardAsync()
        {
            for (var milliseconds = 25; milliseconds < 4000; milliseconds *= 2)
            {
                await Task.Delay(milliseconds).ConfigureAwait(false);
                if (_hasHeard || !Socket.Write(s_heartbeat))
                {
                    return;
                }
            }
        }

        /// <summary>The lanes end together, but the other gets a moment for its last frames.</summary>
        public void Close()
        {
            _owner.Forget(_caller, this);
            _ = Task.Delay(100).ContinueWith(_ => Socket.Disassociate("one of its lanes has ended", _system.Log), TaskScheduler.Default);
        }
    }

    private sealed class Lane(Connection connection, ByteString prefix)
        : AssociationHandle(connection.Socket.LocalAddress, connection.Socket.RemoteAddress)
    {
        private ByteString _prefix = prefix;
        private Task? _delivered;

        public Lane To(Address remote)
        {
            RemoteAddress = remote;
            return this;
        }

        /// <summary>Keeps the events in order until Akka listens.</summary>
        public void Deliver(IHandleEvent ev) => _delivered = (_delivered ?? ReadHandlerSource.Task).ContinueWith(
            _ => ReadHandlerSource.Task.Result.Notify(ev), default, TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);

        public override bool Write(ByteString payload)
        {
            var frame = _prefix.IsEmpty ? payload : UnsafeByteOperations.UnsafeWrap((byte[])[.. _prefix.Span, .. payload.Span]);
            var isWritten = connection.Socket.Write(frame);
            if (frame[0] == Greeting)
            {
                _prefix = ByteString.Empty;
                _ = connection.NudgeUntilHeardAsync();
            }

            return isWritten;
        }

        [Obsolete("Akka calls it all the same.")]
        public override void Disassociate() => connection.Close();
    }

    /// <summary>What hocon/common.conf names.</summary>
    internal sealed class Provider : ITransportAdapterProvider
    {
        public Transport Create(Transport wrappedTransport, ExtendedActorSystem system) => new DuplexTransport(wrappedTransport, system);
    }
}
