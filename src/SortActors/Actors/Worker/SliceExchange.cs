using System.Collections.Immutable;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;

namespace HistoSort.Actors.Worker;

/// <summary>A piece's slices could not all be had.</summary>
/// <param name="peer">The holder that was out of reach, or null if a processor was lost and its runs with it.</param>
internal sealed class SlicesMissingException(Endpoint? peer) : Exception
{
    public Endpoint? Peer => peer;
}

/// <summary>
/// The exchange step on one node. The owner of a piece pulls its slice of every run: a view where the run is in this
/// process, a copy where it is not.
/// </summary>
internal sealed class SliceExchange(PayloadStore payloads)
{
    private ImmutableList<(Shard Shard, RefCount Users)> _shards = [];

    /// <summary>The nodes that hold runs in the current attempt.</summary>
    public Endpoint[] Holders { get; set; } = [];

    public void Add(Shard shard, RefCount users) => ImmutableInterlocked.Update(ref _shards, list => list.Add((shard, users)));

    /// <exception cref="SlicesMissingException">The slices are not the whole piece.</exception>
    public Gathered Gather(int attempt, Piece piece, IWorker worker, WorkContext context)
    {
        var gathered = Local(attempt, piece.Number);
        try
        {
            var records = (piece.To - piece.From).Records;
            var peers = records == 0 ? [] : Array.FindAll(Holders, holder => holder.Token != payloads.Endpoint?.Token);
            for (var i = 0; i < peers.Length; i++)
            {
                // Each piece starts at another peer, so that owners do not all queue at one.
                Pull(peers[(piece.Number + i) % peers.Length], attempt, piece.Number, gathered, worker, context);
            }

            if (gathered.Slices.Sum(slice => (long)slice.Count) != records)
            {
                throw new SlicesMissingException(null);
            }

            gathered.Slices.Sort((a, b) => a.Run.Id.Order.CompareTo(b.Run.Id.Order));
            return gathered;
        }
        catch
        {
            gathered.Dispose();
            throw;
        }
    }

    /// <summary>Answers <see cref="RequestKind.Slices"/>.</summary>
    public void Serve(Stream connection)
    {
        var request = new BinaryReader(connection);
        using var local = Local(request.ReadInt32(), request.ReadInt32());
        var writer = new BinaryWriter(connection);
        writer.WriteList(local.Slices, slice =>
        {
            writer.Write(slice.Run.Id);
            slice.Run.Send(slice.From, slice.To, connection);
        });
        connection.Flush();
    }

    private Gathered Local(int attempt, int piece)
    {
        var gathered = new Gathered();
        foreach (var (shard, users) in _shards)
        {
            if (users.TryEnter())
            {
                gathered.Borrowed.Add(users);
                shard.AddSlices(attempt, piece, gathered.Slices);
            }
        }

        return gathered;
    }

    private void Pull(Endpoint peer, int attempt, int piece, Gathered gathered, IWorker worker, WorkContext context)
    {
        try
        {
            using var connection = new CountingStream(payloads.Connect(peer, RequestKind.Slices, context.Cancellation));
            var request = new BinaryWriter(connection);
            request.Write(attempt);
            request.Write(piece);
            connection.Flush();

            var reader = new BinaryReader(connection);
            for (var left = reader.Read7BitEncodedInt(); left > 0; left--)
            {
                var run = worker.Receive(reader.ReadRunId(), connection, context);
                gathered.Received.Add(run);
                gathered.Slices.Add(new Slice(run, default, run.End));
            }

            gathered.ExchangedBytes += connection.BytesRead;
        }
        catch (Exception error) when (error is PeerLostException or EndOfStreamException)
        {
            throw new SlicesMissingException(peer);
        }
    }

    /// <summary>A piece's slices in input order, valid until disposed.</summary>
    internal sealed class Gathered : IDisposable
    {
        public List<Slice> Slices { get; } = [];

        public List<RefCount> Borrowed { get; } = [];

        public List<Run> Received { get; } = [];

        public long ExchangedBytes { get; set; }

        public void Dispose()
        {
            Received.ForEach(run => run.Dispose());
            Borrowed.ForEach(users => users.Leave());
        }
    }

    private sealed class CountingStream(Stream inner) : SequentialStream
    {
        public long BytesRead { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            var read = inner.Read(buffer);
            BytesRead += read;
            return read;
        }

        public override void Write(ReadOnlySpan<byte> buffer) => inner.Write(buffer);

        public override void Flush() => inner.Flush();

        protected override void Release() => inner.Dispose();
    }
}
