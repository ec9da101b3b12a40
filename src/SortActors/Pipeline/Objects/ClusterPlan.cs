using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Records.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>What a node asks of the driver, in a connection's first byte.</summary>
internal enum Request : byte
{
    /// <summary>The names of all shards, which splits refer to by their index.</summary>
    ShardNames,

    /// <summary>Where a piece goes. The answer is a <see cref="Recipient"/>.</summary>
    Piece,
}

internal enum Recipient : byte
{
    /// <summary>Into the node's own sink. The name of the delivery follows.</summary>
    Sink,

    /// <summary>Through this connection. The driver answers each chunk with the route for the rest.</summary>
    Driver,

    /// <summary>Nobody wants it any more.</summary>
    Nowhere,
}

/// <summary>A job over the shards that the nodes of a cluster hold.</summary>
internal sealed class ClusterPlan<T>(Registration<T> registration, int? splitSize, RunStorage storage)
    : TypedPlan<T>(registration.Order, RecordKind<T>.For(registration.Order, registration.Codec, storage))
{
    // Short, so that one large shard still keeps all processors of its node busy.
    private const int DefaultSplit = 64 << 10;

    public override bool NodesHoldData => true;

    public override bool HasCodec => true;

    /// <summary>Fails the job with an exception of the user's sink or codec.</summary>
    public Action<Exception>? Abort { get; set; }

    protected override int SplitLength => Math.Min(splitSize ?? DefaultSplit, Kind.RunLength);

    public override IWorkload CreateLocal() => throw new InvalidOperationException("The shards are on the nodes.");

    public override string Describe(BinaryWriter description)
    {
        description.Write(registration.Signature);
        description.Write(SplitLength);
        description.Write(storage.BatchBytes);
        return registration.Name;
    }

    public override void Begin(IReadOnlyList<byte[]> offers)
    {
        var copies = offers.SelectMany((offer, node) => ShardInfo.ReadOffer(offer, node));
        Shards =
            [.. copies.GroupBy(copy => copy.Name).OrderBy(shard => shard.Key, StringComparer.Ordinal).Select(shard => Join([.. shard]))];
    }

    public override void Serve(Stream connection, CancellationToken cancellation)
    {
        var (reader, writer) = (new BinaryReader(connection), new BinaryWriter(connection));
        if ((Request)reader.ReadByte() == Request.ShardNames)
        {
            writer.WriteList(Shards, shard => writer.Write(shard.Name));
            writer.Flush();
            return;
        }

        var piece = new Piece(reader.ReadInt32(), 0, reader.ReadRank(), reader.ReadRank());
        if (Delivery is not { } delivery || !delivery.Has(piece))
        {
            writer.Write((byte)Recipient.Nowhere);
        }
        else if (delivery.Destination is SinkDestination<T> destination)
        {
            Collect(piece, destination, reader, writer, cancellation);
            return;
        }
        else
        {
            writer.Write((byte)Recipient.Sink);
            writer.WriteBlob(delivery.Id.ToByteArray());
        }

        writer.Flush();
    }

    private static ShardInfo Join(ShardInfo[] copies) =>
        copies.Where(copy => copy.Count is not null).DistinctBy(copy => (copy.Count, copy.Sketch)).Count() > 1
            ? throw new SortException(
                $"the copies of shard '{copies[0].Name}' differ; "
                + "shards of one name must hold the same records in the same order on every node")
            : new(
                copies[0].Name,
                copies.All(copy => copy.Count is not null) ? copies[0].Count : null,
                copies.Length > 1 || copies[0].Repeatable,
                [.. copies.SelectMany(copy => copy.Homes!)]);

    private void Collect(
        Piece piece, SinkDestination<T> destination, BinaryReader reader, BinaryWriter writer, CancellationToken cancellation)
    {
        var frames = new RecordFrames<T>(registration.Codec);
        for (var (offset, isLast) = (0L, false); Answer() && !isLast;)
        {
            var records = reader.ReadList(() => frames.Read(reader));
            isLast = offset + records.Length == (piece.To - piece.From).Records;
            try
            {
                Blocking.Wait(destination.Offer(piece, records, offset, isLast), cancellation);
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                if (!destination.Unwanted.IsCancellationRequested)
                {
                    Abort!(error);
                    throw;
                }
            }

            offset += records.Length;
        }

        bool Answer()
        {
            var wanted = !destination.Unwanted.IsCancellationRequested;
            writer.Write((byte)(wanted ? Recipient.Driver : Recipient.Nowhere));
            writer.Flush();
            return wanted;
        }
    }
}
