using System.Buffers;
using System.Net.Sockets;
using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>The job that a <see cref="DirectLink"/> works for.</summary>
internal interface ILinkOwner
{
    /// <summary>Takes a new link, unless the job is over.</summary>
    bool Adopt(DirectLink link);

    void Receive(Packet packet, Route route);

    /// <summary>Closes a route and breaks its connections.</summary>
    void Drop(Route route, string reason);
}

/// <summary>
/// Packets over a TCP connection of their own, with a thread for each direction. The reader never waits for a consumer,
/// since windows bound what can come, so one slow connection holds up no other and silence always means a fault.
/// </summary>
/// <param name="socket">The connection.</param>
/// <param name="stream">Its bytes, through TLS if that is on.</param>
/// <param name="dialled">The peer, at the end that dialled.</param>
internal sealed class DirectLink(Socket socket, Stream stream, Endpoint? dialled) : Route
{
    private readonly Queue<Packet> _outgoing = new();
    private bool _closed;

    public Endpoint? Dialled => dialled;

    public override string Peer { get; } = $"{socket.RemoteEndPoint}";

    /// <summary>Large enough to make system calls and thread switches rare, and small enough to stay in a core's cache.</summary>
    public override int ChunkSize => (256 << 10) - Packet.HeaderSize;

    public override int Window => 6 * ChunkSize;

    public override bool IsLossy => false;

    /// <summary>Leaves room in front for the header, so that a packet takes one write.</summary>
    public override ArraySegment<byte> Rent(int size) =>
        new(ArrayPool<byte>.Shared.Rent(Packet.HeaderSize + size), Packet.HeaderSize, size);

    public override void Recycle(ArraySegment<byte> bytes)
    {
        if (bytes.Count > 0)
        {
            ArrayPool<byte>.Shared.Return(bytes.Array!);
        }
    }

    public override void Send(Packet packet)
    {
        lock (_outgoing)
        {
            _outgoing.Enqueue(packet);
            Monitor.Pulse(_outgoing);
        }
    }

    public override void Close()
    {
        lock (_outgoing)
        {
            _closed = true;
            Monitor.Pulse(_outgoing);
        }

        // Disposing a socket waits for the threads that are blocked in it.
        WorkerThreads.Start(socket.Dispose);
    }

    /// <summary>Starts to carry the owner's packets, unless it refuses the link.</summary>
    public bool Start(ILinkOwner owner)
    {
        if (!owner.Adopt(this))
        {
            return false;
        }

        var running = 2;
        WorkerThreads.Start(() => Pump(WriteAll));
        WorkerThreads.Start(() => Pump(() => ReadAll(owner)));
        return true;

        void Pump(Action work)
        {
            try
            {
                work();
            }
            catch (Exception error)
            {
                owner.Drop(this, error.Message);
            }

            if (Interlocked.Decrement(ref running) == 0)
            {
                stream.Dispose();
            }
        }
    }

    private void ReadAll(ILinkOwner owner)
    {
        var header = new byte[Packet.HeaderSize];
        while (true)
        {
            stream.ReadExactly(header);
            var length = Packet.Length(header);
            var bytes = length == 0 ? ArraySegment<byte>.Empty
                : length > 0 && length <= ChunkSize ? Rent(length)
                : throw new InvalidDataException("a chunk arrived with an impossible length");
            if (length > 0)
            {
                stream.ReadExactly(bytes);
            }

            SilentTicks = 0;
            owner.Receive(Packet.Read(header, bytes), this);
        }
    }

    private void WriteAll()
    {
        var header = new byte[Packet.HeaderSize];
        while (Next() is { } packet)
        {
            var frame = (packet.Bytes.Count == 0 ? header : packet.Bytes.Array).AsSpan(0, Packet.HeaderSize + packet.Bytes.Count);
            packet.WriteHeader(frame);
            stream.Write(frame);
            Recycle(packet.Bytes);
        }
    }

    private Packet? Next()
    {
        lock (_outgoing)
        {
            while (!_closed && _outgoing.Count == 0)
            {
                Monitor.Wait(_outgoing);
            }

            return _closed ? null : _outgoing.Dequeue();
        }
    }
}
