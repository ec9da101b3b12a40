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
    Registration<T> registration, Dictionary<string, ShardReader<T>> shards, JobActivity activity, RunStorage storage, DriverLink link)
    : ObjectWorkload<T>(RecordKind<T>.For(registration.Order, registration.Codec, storage), activity)
{
    private readonly Lock _gate = new();
    private UserSink<T>? _sink;

    protected override IEnumerable<ShardReader<T>> Readers => shards.Values;

    public override byte[] Inventory() => new Inventory(
        registration.Node,
        [.. shards.Select(shard => new ShardInfo(shard.Key, shard.Value.Shard.Count, shard.Value.Shard.Repeatable))]).ToBytes();

    public override void Dispose()
    {
        _sink?.Dispose();
        base.Dispose();
    }

    protected override ShardReader<T> ReaderOf(ISplit split) => shards[((IShardSplit)split).Shard];

    protected override MergedPiece Deliver(Piece piece, WorkContext context, MergeInto<T> merge)
    {
        using (var driver = link.OpenPiece(piece, context.Cancellation))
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
