using System.Collections.Concurrent;
using HistoSort.Exchange;
using HistoSort.Plans;

namespace HistoSort.Engine.Protocol;

/// <summary>What a connection asks for, in its first byte.</summary>
internal enum Errand : byte
{
    Parcel = 1,
    Slices,
    Plan,
}

/// <summary>Packs and unpacks one job's parcels on one node. Without a conduit the job is local and nothing is serialized.</summary>
internal sealed class Postbox(IConduit? conduit)
{
    // Only the newest parcel of each type is ever wanted, which bounds what is held.
    private readonly ConcurrentDictionary<Type, (long Id, MemoryStream Bytes)> _held = new();
    private long _lastId;

    public Endpoint? Endpoint => conduit?.Endpoint;

    public Parcel Pack<T>(T content, Action<BinaryWriter> write) where T : notnull
    {
        if (conduit is null)
        {
            return new LocalParcel(content);
        }

        var bytes = new MemoryStream();
        write(new BinaryWriter(bytes));
        if (bytes.Length <= InlineParcel.MaxBytes)
        {
            return new InlineParcel(bytes.ToArray());
        }

        var id = Interlocked.Increment(ref _lastId);
        _held.AddOrUpdate(typeof(T), (id, bytes), (_, old) => old.Id > id ? old : (id, bytes));
        return new HeldParcel(conduit.Endpoint, id);
    }

    /// <summary>Blocks while a held parcel is pulled.</summary>
    /// <exception cref="PeerLostException">The sender is out of reach, or holds a newer parcel by now.</exception>
    public T Unpack<T>(Parcel parcel, Func<BinaryReader, T> read, CancellationToken cancellation)
    {
        if (parcel is not HeldParcel held)
        {
            return parcel is InlineParcel inline ? read(new BinaryReader(new MemoryStream(inline.Bytes))) : (T)((LocalParcel)parcel).Content;
        }

        using var connection = Connect(held.Holder, Errand.Parcel, cancellation);
        new BinaryWriter(connection).Write(held.Id);
        connection.Flush();
        var reader = new BinaryReader(connection);
        return reader.ReadBoolean() ? read(reader) : throw new PeerLostException("the parcel is gone");
    }

    /// <summary>An error keeps its identity in a local job; across the wire it becomes one line.</summary>
    public Parcel PackError(Exception error) => Pack(error, writer =>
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

    public Exception UnpackError(Parcel parcel, string node) => Unpack<Exception>(parcel, reader =>
    {
        var message = reader.ReadString();
        return reader.ReadBoolean()
            ? new BadSplitException(message, reader.ReadInt32(), reader.ReadInt64())
            : new SortException($"node {node}: {message}");
    }, CancellationToken.None);

    public Stream Connect(Endpoint peer, Errand errand, CancellationToken cancellation)
    {
        var connection = (conduit ?? throw new InvalidOperationException("A local job has no peers.")).Connect(peer, cancellation);
        connection.WriteByte((byte)errand);
        return connection;
    }

    /// <summary>Answers <see cref="Errand.Parcel"/>.</summary>
    public void Serve(Stream connection)
    {
        var id = new BinaryReader(connection).ReadInt64();
        var bytes = _held.Values.FirstOrDefault(held => held.Id == id).Bytes;
        connection.WriteByte(bytes is null ? (byte)0 : (byte)1);
        bytes?.WriteTo(connection);
        connection.Flush();
    }
}
