using System.Collections.Immutable;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Seams;
using HistoSort.Pipeline.Steps;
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
/// The shuffle on one node. The owner of a piece collects its slice of every run: a view where the run is in this
/// process, a copy where it is not.
/// </summary>
internal sealed class SliceShuffle(PayloadStore payloads)
{
    // Peers that send at once. Each runs at most a window ahead, which bounds the bytes in flight.
    private const int PeersAtOnce = 4;

    private ImmutableList<(Shard Shard, RefCount Users)> _shards = [];

    /// <summary>The nodes that hold runs in the current attempt.</summary>
    public Endpoint[] Holders { get; set; } = [];

    public void Add(Shard shard, RefCount users) => ImmutableInterlocked.Update(ref _shards, list => list.Add((shard, users)));

    /// <exception cref="SlicesMissingException">The slices are not the whole piece.</exception>
    public void Collect(MergePiece merge, SliceSet set, IWorker worker, WorkContext context)
    {
        var piece = merge.Piece;
        AddLocal(merge.Attempt, piece.Number, set);
        var peers = piece.Size.Records == 0 ? [] : Array.FindAll(Holders, holder => holder.Token != payloads.Endpoint?.Token);
        var (asked, peer) = (new Queue<(Endpoint Peer, CountingStream Connection)>(), default(Endpoint));
        try
        {
            for (var next = 0; next < peers.Length || asked.Count > 0; asked.Dequeue().Connection.Dispose())
            {
                // Each piece starts at another peer, so that owners do not all queue at one.
                for (; next < peers.Length && asked.Count < PeersAtOnce; next++)
                {
                    peer = peers[(piece.Number + next) % peers.Length];
                    asked.Enqueue((peer, Ask(peer, merge, context.Cancellation)));
                }

                (peer, var connection) = asked.Peek();
                Receive(connection, set, worker, context);
            }
        }
        catch (Exception error) when (error is PeerLostException or EndOfStreamException)
        {
            throw new SlicesMissingException(peer);
        }
        finally
        {
            asked.ToList().ForEach(left => left.Connection.Dispose());
        }

        if (set.Slices.Sum(slice => (long)slice.Count) != piece.Size.Records)
        {
            throw new SlicesMissingException(null);
        }
    }

    /// <summary>Sends this node's slices of the piece that a peer asks for.</summary>
    public void Serve(Stream connection)
    {
        var (request, writer) = (new BinaryReader(connection), new BinaryWriter(connection));
        using var set = new SliceSet();
        AddLocal(request.ReadInt32(), request.ReadInt32(), set);
        writer.WriteList(set.Slices, slice =>
        {
            writer.Write(slice.Run.Id);
            slice.Run.Send(slice.From, slice.To, connection);
        });
        connection.Flush();
    }

    private void AddLocal(int attempt, int piece, SliceSet set)
    {
        foreach (var (shard, users) in _shards)
        {
            if (users.TryEnter() is { } use)
            {
                set.Owned.Add(use);
                shard.AddSlices(attempt, piece, set.Slices);
            }
        }
    }

    private CountingStream Ask(Endpoint peer, MergePiece merge, CancellationToken cancellation)
    {
        var connection = new CountingStream(payloads.ConnectForData(peer, cancellation));
        var request = new BinaryWriter(connection);
        request.Write(merge.Attempt);
        request.Write(merge.Piece.Number);
        connection.Flush();
        return connection;
    }

    private static void Receive(CountingStream connection, SliceSet set, IWorker worker, WorkContext context)
    {
        var reader = new BinaryReader(connection);
        for (var left = reader.Read7BitEncodedInt(); left > 0; left--)
        {
            var run = worker.Receive(reader.ReadRunId(), connection, context);
            set.Owned.Add(run);
            set.Slices.Add(new Slice(run, default, run.End));
        }

        set.ShuffledBytes += connection.BytesRead;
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
