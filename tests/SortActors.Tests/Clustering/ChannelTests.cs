using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Clustering;

public sealed class ChannelTests
{
    [Fact]
    public async Task Bytes_arrive_once_and_in_order_and_within_the_window_however_packets_are_lost_repeated_and_shuffled()
    {
        for (var seed = 0; seed < 60; seed++)
        {
            var random = new Random(seed);
            var sent = new byte[random.Next(3000)];
            random.NextBytes(sent);
            var air = new List<Packet>();
            var (near, far) = (new Channel(1, new Air(air), _ => { }), new Channel(-1, new Air(air), _ => { }));
            var sizes = new Random(seed);
            var writing = WorkerThreads.Run(() =>
            {
                using var stream = new Connection(near, default, default);
                foreach (var piece in sent.Chunk(1 + sizes.Next(200)))
                {
                    stream.Write(piece);
                    stream.Flush();
                }
            });
            var reading = WorkerThreads.Run(() =>
            {
                using var stream = new Connection(far, default, default);
                var all = new MemoryStream();
                stream.CopyTo(all);
                return all.ToArray();
            });

            await WorkerThreads.Run(() => Deliver(air, near, far, random, reading)).WaitAsync(Waiting.Patience);

            await writing;
            var received = await reading;
            Assert.True(sent.SequenceEqual(received), $"Seed {seed} changed the bytes.");
        }
    }

    [Theory, InlineData(-1, 8), InlineData(3, 13)]
    public void A_slow_route_gets_a_chunk_again_only_once_it_has_lost_one(int lost, int sends)
    {
        var (forth, back) = (new List<Packet>(), new List<Packet>());
        var (near, far) = (new Channel(1, new Air(forth), _ => { }), new Channel(-1, new Air(back), _ => { }));
        for (var i = 0; i < 8; i++)
        {
            near.Put(new byte[64]);
        }

        // A chunk takes twenty ticks, and all else waits behind it.
        for (int tick = 1, next = 0, answered = 0; tick <= 1000; tick++)
        {
            for (var room = tick % 20 == 0 ? 64 : 0; next < forth.Count && (room -= forth[next].Size) >= 0; next++)
            {
                if (next != lost)
                {
                    far.Receive(forth[next]);
                }
            }

            back[answered..].ForEach(near.Receive);
            answered = back.Count;
            near.Tick();
            far.Tick();
        }

        Assert.Equal((8 * 64, sends), (back[^1].Received, forth.Count(packet => packet.Size > 0)));
    }

    private static void Deliver(List<Packet> air, Channel near, Channel far, Random random, Task reading)
    {
        for (long asked = 0; !reading.IsCompleted; Thread.Yield())
        {
            Packet[] packets;
            lock (air)
            {
                packets = [.. air];
                random.Shuffle(packets);

                // Those that stay come again, later.
                air.RemoveAll(_ => random.Next(4) > 0);
            }

            foreach (var packet in packets.Where(_ => random.Next(4) > 0))
            {
                asked = Math.Max(asked, packet.Connection < 0 ? packet.Consumed : 0);
                Assert.True(
                    packet.Connection < 0 || packet.Size == 0 || packet.Offset + packet.Bytes.Count <= asked + near.Route.Window,
                    "A chunk was sent beyond the window.");
                (packet.Connection > 0 ? far : near).Receive(packet);
            }

            near.Tick();
            far.Tick();
        }
    }

    private sealed class Air(List<Packet> packets) : Route
    {
        public override string Peer => "the peer";

        public override int ChunkSize => 64;

        public override int Window => 8 * ChunkSize;

        public override bool IsLossy => true;

        public override ArraySegment<byte> Rent(int size) => new byte[size];

        public override void Send(Packet packet)
        {
            lock (packets)
            {
                packets.Add(packet);
            }
        }
    }
}
