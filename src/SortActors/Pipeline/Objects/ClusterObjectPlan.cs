using HistoSort.Partitioning;
using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Objects;

/// <summary>A job over the shards that the nodes of a cluster have registered.</summary>
internal sealed class ClusterObjectPlan<T> : ObjectPlan<T>, IClusterPlan
{
    // Short, so that one large shard still keeps all processors of its node busy.
    private const int DefaultSplit = 64 << 10;

    private readonly Registration<T> _registration;
    private readonly SortInput<T> _input;
    private readonly int _batchBytes;

    public ClusterObjectPlan(Registration<T> registration, SortInput<T> input, RunStorage storage)
        : base(registration.Order, RecordKind<T>.For(registration.Order, registration.Codec, storage), registration.Codec)
    {
        (_registration, _input, _batchBytes) = (registration, input, storage.BatchBytes);

        // With a limit each split keeps that many records, so a shard is not cut.
        SplitLength = input.Limit is null ? BlockLength : input.SplitSize ?? int.MaxValue;
    }

    /// <summary>Raised with the addresses of the job's nodes and the names of their shards, before any is read.</summary>
    public event Action<IEnumerable<string>, IEnumerable<string>>? Found;

    /// <summary>The shards are known, and none that was expected is missing.</summary>
    public bool HasBegun { get; private set; }

    public string WorkloadName => _registration.Name;

    public bool NodesHoldData => true;

    private int BlockLength => Math.Min(_input.SplitSize ?? DefaultSplit, Kind.RunLength);

    public void Describe(BinaryWriter description)
    {
        description.Write(_registration.Signature);
        description.Write(BlockLength);
        description.Write(_batchBytes);
        description.Write(_input.Limit ?? 0);
    }

    public void Begin(IReadOnlyList<byte[]> inventories)
    {
        Inventory[] nodes = [.. inventories.Select(Inventory.Read)];
        var shards = Inventory.Join(nodes);
        string[] missing = [.. (_input.ExpectedShards ?? []).Except(shards.Select(shard => shard.Name)).Select(name => $"'{name}'")];
        if (missing.Length > 0)
        {
            throw new SortException(
                $"no node offers {(missing.Length == 1 ? "the expected shard" : $"{missing.Length} expected shards, such as")} "
                + $"{missing[0]} "
                + $"of '{WorkloadName}'; bring its node up with the role, or give ExpectedShardsTimeout more time");
        }

        (Shards, HasBegun) = (shards, true);
        Found?.Invoke(nodes.Select(node => node.Node), shards.Select(shard => shard.Name));
    }

    public Stream OpenSplit(int number) => throw new InvalidOperationException("The shards are on the nodes.");

    // A node that was given up while it was paused may still come with a piece of an earlier output.
    public PieceStream OpenPiece(Piece piece, CancellationToken cancellation) =>
        new IncomingPiece(piece, Output is { } output && output.Id == piece.Output ? output : null, _registration.Codec, cancellation);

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
