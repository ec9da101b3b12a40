using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Objects;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Objects;

/// <summary>One node's share of a <see cref="ClusterObjectPlan{T}"/>.</summary>
internal sealed class NodeWorkload<T>(
    Registration<T> registration, Dictionary<string, InputShard<T>> shards, NodeResources node, int blockRecords, int batchBytes)
    : ObjectWorkload<T>(RecordKind<T>.For(registration.Order, registration.Codec, new(node.Memory, node.TempDirectories, batchBytes)))
{
    private readonly Lock _gate = new();
    private readonly ConcurrentDictionary<int, bool> _read = new();
    private UserSink<T>? _sink;

    public override byte[] Inventory() => ShardInfo.WriteInventory(
        [.. shards.Select(shard => new ShardInfo(shard.Key, shard.Value.Count, shard.Value.Repeatable, null, Sketch(shard.Value)))]);

    public override void Dispose()
    {
        _sink?.Dispose();
        base.Dispose();
    }

    protected override IEnumerable<ArraySegment<T>> Read(ISplit split, CancellationToken cancellation)
    {
        // A shard with copies counts as repeatable, but a second look at one copy would find only what is left of it.
        var part = (IShardSplit)split;
        if (!shards[part.Shard].Repeatable && !_read.TryAdd(split.Number, true))
        {
            throw new SortException(
                $"a processor was lost, and this node's copy of shard '{part.Shard}' cannot be read again; run the job again");
        }

        return ShardSplits.Read(
            shards[part.Shard], part, new BlockLimits<T>(blockRecords, registration.Codec, batchBytes / 2), cancellation);
    }

    protected override MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge)
    {
        using (var driver = node.Driver.OpenPiece(piece, context.Cancellation))
        {
            if (!driver.FlushAndAsk())
            {
                return RecordSink<T>.Skipped(piece);
            }

            if (!piece.Output!.StaysOnNodes)
            {
                return Send(piece, context, merge, driver);
            }

            driver.Finish();
        }

        return SinkFor(piece.Output.Value, context.Cancellation).Deliver(piece, context, merge);
    }

    private ulong Sketch(InputShard<T> shard) =>
        shard is { Name.Length: > 0, Records: IReadOnlyList<T> list }
            ? ShardSketch.Of(list, registration.Order, Kind, registration.Codec)
            : 0;

    private MergedPiece Send(Piece piece, WorkContext context, MergeInto<T> merge, PieceStream driver)
    {
        var (frames, writer) = (new RecordFrames<T>(registration.Codec), new BinaryWriter(new BufferedStream(driver, 64 << 10)));
        using var sink = new ChunkSink<T>(records =>
        {
            writer.WriteList(records, record => frames.Write(writer, record));
            writer.Flush();
            return driver.FlushAndAsk();
        });
        var merged = sink.Deliver(piece, context, merge);
        if (!sink.Unwanted.IsCancellationRequested)
        {
            driver.Finish();
        }

        return merged;
    }

    private UserSink<T> SinkFor(Guid output, CancellationToken cancellation)
    {
        lock (_gate)
        {
            // An attempt of an earlier merge must not displace the current one.
            cancellation.ThrowIfCancellationRequested();
            if (_sink?.Id != output)
            {
                _sink?.Dispose();
                _sink = new UserSink<T>(registration.Sink) { Id = output, OneOfMany = true };
            }

            return _sink;
        }
    }
}
