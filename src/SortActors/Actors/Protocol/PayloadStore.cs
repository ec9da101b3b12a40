using System.Collections.Concurrent;
using HistoSort.Pipeline;
using HistoSort.Shuffle;

namespace HistoSort.Actors.Protocol;

/// <summary>What a connection asks for, in its first byte.</summary>
internal enum RequestKind : byte
{
    Payload = 1,
    Slices,
    Plan,
}

/// <summary>Packs and unpacks one job's payloads on one node. Without a multiplexer the job is local and nothing is serialized.</summary>
internal sealed class PayloadStore(IConnectionMultiplexer? multiplexer)
{
    // Only the newest payload of each type is ever wanted, which bounds what is held.
    private readonly ConcurrentDictionary<Type, (long Id, MemoryStream Bytes)> _held = new();
    private long _lastId;

    public Endpoint? Endpoint => multiplexer?.Endpoint;

    public Payload Pack<T>(T content, Action<BinaryWriter> write) where T : notnull
    {
        if (multiplexer is null)
        {
            return new LocalPayload(content);
        }

        var bytes = new MemoryStream();
        write(new BinaryWriter(bytes));
        if (bytes.Length <= InlinePayload.MaxBytes)
        {
            return new InlinePayload(bytes.ToArray());
        }

        var id = Interlocked.Increment(ref _lastId);
        _held.AddOrUpdate(typeof(T), (id, bytes), (_, old) => old.Id > id ? old : (id, bytes));
        return new HeldPayload(multiplexer.Endpoint, id);
    }

    /// <summary>Blocks while a held payload is pulled.</summary>
    /// <exception cref="PeerLostException">The sender is out of reach, or holds a newer payload by now.</exception>
    public T Unpack<T>(Payload payload, Func<BinaryReader, T> read, CancellationToken cancellation)
    {
        if (payload is not HeldPayload held)
        {
            return payload is InlinePayload inline
                ? read(new BinaryReader(new MemoryStream(inline.Bytes)))
                : (T)((LocalPayload)payload).Content;
        }

        using var connection = Connect(held.Holder, RequestKind.Payload, cancellation);
        new BinaryWriter(connection).Write(held.Id);
        connection.Flush();
        var reader = new BinaryReader(connection);
        return reader.ReadBoolean() ? read(reader) : throw new PeerLostException("the payload is gone");
    }

    /// <summary>An error keeps its identity in a local job; across the wire it becomes one line.</summary>
    public Payload PackError(Exception error) => Pack(error, writer =>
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
    });

    public Exception UnpackError(Payload payload, string node) => Unpack<Exception>(payload, reader =>
    {
        var message = reader.ReadString();
        return reader.ReadBoolean()
            ? new BadSplitException(message, reader.ReadInt32(), reader.ReadInt64())
            : new SortException($"node {node}: {message}");
    }, CancellationToken.None);

    public Stream Connect(Endpoint peer, RequestKind errand, CancellationToken cancellation)
    {
        var connection = (multiplexer ?? throw new InvalidOperationException("A local job has no peers.")).Connect(peer, cancellation);
        connection.WriteByte((byte)errand);
        return connection;
    }

    /// <summary>Answers <see cref="RequestKind.Payload"/>.</summary>
    public void Serve(Stream connection)
    {
        var id = new BinaryReader(connection).ReadInt64();
        var bytes = _held.Values.FirstOrDefault(held => held.Id == id).Bytes;
        connection.WriteByte(bytes is null ? (byte)0 : (byte)1);
        bytes?.WriteTo(connection);
        connection.Flush();
    }
}
