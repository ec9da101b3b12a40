using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Storage.Objects;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over the shards that the nodes of a cluster have registered.</summary>
internal sealed class ClusterObjectPlan<T> : ObjectPlan<T>, IClusterPlan
{
    // Short, so that one large shard still keeps all processors of its node busy.
    private const int DefaultSplit = 64 << 10;

    private readonly Registration<T> _registration;
    private readonly int _batchBytes;

    public ClusterObjectPlan(Registration<T> registration, int? splitSize, RunStorage storage)
        : base(registration.Order, RecordKind<T>.For(registration.Order, registration.Codec, storage), registration.Codec) =>
        (_registration, _batchBytes, SplitLength) = (registration, storage.BatchBytes, Math.Min(splitSize ?? DefaultSplit, Kind.RunLength));

    public string WorkloadName => _registration.Name;

    public bool NodesHoldData => true;

    public void Describe(BinaryWriter description)
    {
        description.Write(_registration.Signature);
        description.Write(SplitLength);
        description.Write(_batchBytes);
    }

    public void Begin(IReadOnlyList<byte[]> inventories)
    {
        var copies = inventories.SelectMany(ShardInfo.ReadInventory).GroupBy(copy => copy.Name);
        Shards = [.. copies.OrderBy(shard => shard.Key, StringComparer.Ordinal).Select(shard => Join([.. shard]))];
    }

    public Stream OpenSplit(int number) => throw new InvalidOperationException("The shards are on the nodes.");

    // A node that was given up while it was paused may still come with a piece of an earlier output.
    public PieceStream OpenPiece(Piece piece, CancellationToken cancellation) =>
        new IncomingPiece(piece, Output is { } output && output.Id == piece.Output ? output : null, _registration.Codec, cancellation);

    private static ShardInfo Join(ShardInfo[] copies)
    {
        if (copies.Where(copy => copy.Count is not null).DistinctBy(copy => (copy.Count, copy.Sketch)).Count() > 1)
        {
            throw new SortException(
                $"the copies of shard '{copies[0].Name}' differ; "
                + $"shards of one name must hold the same records in the same order on every node");
        }

        var count = copies.All(copy => copy.Count is not null) ? copies[0].Count : null;
        return new(copies[0].Name, count, copies.Length > 1 || copies[0].Repeatable, [.. copies.SelectMany(copy => copy.Nodes!)]);
    }

    /// <summary>
    /// A piece that a node sends as lists of encoded records, with a flush after each. Without an output it is turned away.
    /// </summary>
    private sealed class IncomingPiece(Piece piece, ObjectOutput<T>? output, IRecordCodec<T> codec, CancellationToken cancellation)
        : PieceStream
    {
        private readonly MemoryStream _bytes = new();
        private readonly RecordFrames<T> _frames = new(codec);
        private long _offset;

        public override void Write(ReadOnlySpan<byte> buffer) => _bytes.Write(buffer);

        public override bool FlushAndAsk()
        {
            if (output?.Sink is not UserSink<T> sink)
            {
                return output is not null;
            }

            try
            {
                if (_bytes.Length > 0 && !sink.Unwanted.IsCancellationRequested)
                {
                    Offer(sink);
                }
            }
            catch (Exception) when (sink.Unwanted.IsCancellationRequested)
            {
                // The sink was cancelled in the middle of a chunk, because nobody wants the rest.
            }

            return !sink.Unwanted.IsCancellationRequested;
        }

        public override Receipt Finish() => default;

        private void Offer(UserSink<T> sink)
        {
            _bytes.Position = 0;
            var reader = new BinaryReader(_bytes);
            var records = reader.ReadList(() => _frames.Read(reader));
            _bytes.SetLength(0);
            Blocking.Wait(sink.Offer(piece, records, _offset, isLast: _offset + records.Length == piece.Size.Records), cancellation);
            _offset += records.Length;
        }
    }
}
