using Akka.Actor;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Protocol;

/// <summary>
/// Packs and unpacks one job's payloads on one node, and holds those that are too large for a message until they are fetched. Without
/// connections the job is local, and nothing is serialized.
/// </summary>
internal sealed class PayloadStore(IConnectionMultiplexer? connections)
{
    /// <summary>The request of a payload that is needed for as long as the job runs. The coordinator's requests start at 1.</summary>
    public const long WholeJob = 0;

    // A connection's first byte says whether it asks for a payload, or for what else its peer serves.
    private const byte PayloadRequest = 1;
    private const byte DataRequest = 2;

    private readonly Dictionary<long, MemoryStream> _held = [];
    private long _newest;

    public Endpoint? Endpoint => connections?.Endpoint;

    /// <summary>
    /// Only the newest request is ever wanted, so its payload replaces those of earlier ones, in whatever order they are packed.
    /// </summary>
    public Payload Pack<T>(long request, T content, Action<BinaryWriter> write) where T : notnull
    {
        if (connections is null)
        {
            return new LocalPayload(content);
        }

        var bytes = new MemoryStream();
        write(new BinaryWriter(bytes));
        if (bytes.Length <= InlinePayload.MaxBytes)
        {
            return new InlinePayload(bytes.ToArray());
        }

        lock (_held)
        {
            (_held[request], _newest) = (bytes, Math.Max(_newest, request));
            _held.Keys.Where(held => held != WholeJob && held < _newest).ToList().ForEach(held => _held.Remove(held));
        }

        return new HeldPayload(connections.Endpoint, request);
    }

    /// <summary>Blocks while a held payload is fetched.</summary>
    /// <exception cref="PeerLostException">The sender is out of reach, or has gone on to a newer request.</exception>
    public T Unpack<T>(Payload payload, Func<BinaryReader, T> read, CancellationToken cancellation)
    {
        if (payload is not HeldPayload held)
        {
            return payload is InlinePayload inline ? read(BinaryIo.Reader(inline.Bytes)) : (T)((LocalPayload)payload).Content;
        }

        using var connection = Connect(held.Holder, PayloadRequest, cancellation);
        new BinaryWriter(connection).Write(held.Request);
        connection.Flush();
        var reader = new BinaryReader(connection);
        return reader.ReadBoolean() ? read(reader) : throw new PeerLostException("the payload is gone");
    }

    /// <summary>Returns null where the payload could not be fetched this time.</summary>
    public T? TryUnpack<T>(Payload payload, Func<BinaryReader, T> read, CancellationToken cancellation) where T : class
    {
        try
        {
            return Unpack(payload, read, cancellation);
        }
        catch (Exception error) when (error is PeerLostException or EndOfStreamException && payload is HeldPayload)
        {
            return null;
        }
    }

    /// <summary>
    /// Runs work that packs or unpacks, and tells an actor its result. In a local job that takes no time, and needs no thread.
    /// </summary>
    public void Offload(IActorRef actor, Func<object> work, Func<Exception, object> failure, IActorRef? failureTo = null)
    {
        if (connections is null)
        {
            actor.Tell(work());
        }
        else
        {
            actor.TellResult(work, failure, failureTo);
        }
    }

    /// <summary>An error keeps its identity in a local job. Across the wire it becomes one line.</summary>
    public Payload PackError(Exception error) =>
        connections is null ? new LocalPayload(error) : new InlinePayload(BinaryIo.ToBytes(writer =>
        {
            const int MaxLength = 4000;
            var message = error is SortException ? error.Message : $"{error.GetType().Name}: {error.Message}";
            writer.Write(message[..Math.Min(message.Length, MaxLength)]);
            writer.Write(error is BadSplitException);
            if (error is BadSplitException bad)
            {
                writer.Write(bad.Split);
                writer.Write(bad.Place);
            }

            writer.Write(error is SortException { IsTempDiskFault: true });
        }));

    public Exception UnpackError(Payload payload, string node) => Unpack<Exception>(payload, reader =>
    {
        var message = reader.ReadString();
        return reader.ReadBoolean()
            ? new BadSplitException(message, reader.ReadInt32(), reader.ReadInt64())
            : new SortException($"node {node}: {message}") { IsTempDiskFault = reader.ReadBoolean() };
    }, CancellationToken.None);

    /// <summary>Opens a connection for a peer's data: a node's slices, or the driver's splits and output.</summary>
    public Stream ConnectForData(Endpoint peer, CancellationToken cancellation) => Connect(peer, DataRequest, cancellation);

    /// <summary>Answers a request for a payload, and leaves one for data to <paramref name="serveData"/>.</summary>
    public void Serve(Stream connection, Action serveData)
    {
        var kind = connection.ReadByte();
        if (kind == DataRequest)
        {
            serveData();
            return;
        }

        Span<byte> request = stackalloc byte[sizeof(long)];
        if (kind == PayloadRequest && connection.ReadAtLeast(request, request.Length, throwOnEndOfStream: false) == request.Length)
        {
            MemoryStream? bytes;
            lock (_held)
            {
                bytes = _held.GetValueOrDefault(System.Buffers.Binary.BinaryPrimitives.ReadInt64LittleEndian(request));
            }

            connection.WriteByte(bytes is null ? (byte)0 : (byte)1);
            bytes?.WriteTo(connection);
            connection.Flush();
        }
    }

    private Stream Connect(Endpoint peer, byte kind, CancellationToken cancellation)
    {
        var connection = (connections ?? throw new InvalidOperationException("A local job has no peers.")).Connect(peer, cancellation);
        connection.WriteByte(kind);
        return connection;
    }
}
