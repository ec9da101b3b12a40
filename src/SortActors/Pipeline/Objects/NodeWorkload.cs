using System.Collections.Concurrent;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Objects;

/// <summary>One node's share of a <see cref="ClusterPlan{T}"/>.</summary>
internal sealed class NodeWorkload<T>(
    Registration<T> registration, Dictionary<string, InputShard<T>> shards, JobSite site, int blockRecords, int batchBytes)
    : TypedWorkload<T>(
        RecordKind<T>.For(registration.Order, registration.Codec, new RunStorage(site.Memory, site.TempDirectories, batchBytes)))
{
    private readonly Lock _gate = new();
    private readonly ConcurrentDictionary<int, bool> _spent = new();
    private volatile string[]? _names;
    private SinkDestination<T>? _sink;

    public override byte[] Offer() =>
        ShardInfo.WriteOffer(
            [.. shards.Select(shard => new ShardInfo(shard.Key, shard.Value.Count, shard.Value.Repeatable, null, Sketch(shard.Value)))]);

    public override void Dispose()
    {
        _sink?.Dispose();
        base.Dispose();
    }

    protected override IEnumerable<ArraySegment<T>> Read(Split split, CancellationToken cancellation)
    {
        var name = (_names ??= Ask(Request.ShardNames, null, reader => reader.ReadList(reader.ReadString), cancellation))[split.Source];

        // A shard with copies counts as repeatable, but a second look at a spent copy would find only what is left of it.
        if (!shards[name].Repeatable && !_spent.TryAdd(split.Number, true))
        {
            throw new SortException(
                $"a processor was lost, and this node's copy of shard '{name}' cannot be read again; run the job again");
        }

        return ShardSplits.Read(shards[name], split, new BlockLimits<T>(blockRecords, registration.Codec, batchBytes / 2), cancellation);
    }

    protected override MergedPiece Deliver(Piece piece, WorkContext context, Action<RecordOutput<T>, WorkContext> merge)
    {
        var (delivery, sent) = Ask<(Guid, MergedPiece?)>(Request.Piece, piece, reader => (Recipient)reader.ReadByte() switch
        {
            Recipient.Sink => (new Guid(reader.ReadBlob()), null),
            Recipient.Driver => (default, Send(piece, context, merge, reader)),
            _ => (default, Destination<T>.Skipped(piece)),
        }, context.Cancellation);
        return sent ?? SinkFor(delivery, context.Cancellation).Deliver(piece, context, merge);
    }

    private ulong Sketch(InputShard<T> shard) =>
        shard is { Name.Length: > 0, Records: IReadOnlyList<T> list }
            ? ShardSketch.Of(list, registration.Order, Kind, registration.Codec)
            : 0;

    private TAnswer Ask<TAnswer>(Request request, Piece? piece, Func<BinaryReader, TAnswer> read, CancellationToken cancellation)
    {
        using var connection = site.ConnectToDriver(cancellation);
        var writer = new BinaryWriter(connection);
        writer.Write((byte)request);
        if (piece is not null)
        {
            writer.Write(piece.Number);
            writer.Write(piece.From);
            writer.Write(piece.To);
        }

        writer.Flush();
        return read(new BinaryReader(connection));
    }

    private MergedPiece Send(Piece piece, WorkContext context, Action<RecordOutput<T>, WorkContext> merge, BinaryReader reader)
    {
        var (frames, writer) = (new RecordFrames<T>(registration.Codec), new BinaryWriter(reader.BaseStream));
        using var driver = new ChunkDestination<T>(records =>
        {
            writer.WriteList(records, record => frames.Write(writer, record));
            writer.Flush();
            return (Recipient)reader.ReadByte() == Recipient.Driver;
        });
        return driver.Deliver(piece, context, merge);
    }

    private SinkDestination<T> SinkFor(Guid delivery, CancellationToken cancellation)
    {
        lock (_gate)
        {
            // An attempt of an earlier merge must not displace the current one.
            cancellation.ThrowIfCancellationRequested();
            if (_sink?.Id != delivery)
            {
                _sink?.Dispose();
                _sink = new SinkDestination<T>(registration.Sink) { Id = delivery, OneOfMany = true };
            }

            return _sink;
        }
    }
}
