using HistoSort.Platform;

namespace HistoSort.Tests.Clustering;

public sealed class MessageTransportTests() : TransportTests(Carrier.Messages);

/// <summary>What every stream promises, whichever way it travels.</summary>
public abstract class TransportTests(Carrier carrier)
{
    private static readonly byte[] s_data = new Random(1).GetItems<byte>(
        [.. Enumerable.Range(0, 256).Select(value => (byte)value)], 4 << 20);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Many_connections_at_once_each_get_their_own_bytes_both_ways(bool tls)
    {
        using var temp = new TempFolder();
        var authority = new Certificates(temp);
        await using var pair = new Pair(
            carrier,
            (stream, _) => new BinaryWriter(stream).WriteBlob(new BinaryReader(stream).ReadBlob()),
            "",
            tls ? authority.Issue() : null,
            tls ? authority.Issue() : null);
        var seen = false;
        pair.Network.Tap = (_, bytes) => seen |= bytes.Span.IndexOf(s_data.AsSpan(1000, 32)) >= 0;
        int[] sizes = [0, 1, 65_533, 65_536, 262_093, 262_096, 2_000_000];

        await Task.WhenAll(sizes.Select(size => pair.Call(stream =>
        {
            new BinaryWriter(stream).WriteBlob(s_data.AsSpan(0, size));
            stream.Flush();
            Assert.True(s_data.AsSpan(0, size).SequenceEqual(new BinaryReader(stream).ReadBlob()));
            Assert.Equal(-1, stream.ReadByte());
            return size;
        })));

        Assert.Equal(carrier == Carrier.Direct, pair.Network.DirectBytes > 2L * sizes.Sum());
        Assert.Equal(!tls, seen);
    }

    [Fact]
    public async Task A_slow_receiver_holds_the_sender_back_and_neither_gives_up()
    {
        var written = 0;
        await using var pair = new Pair(carrier, (stream, _) =>
        {
            for (; written < s_data.Length; written += 4096)
            {
                stream.Write(s_data, written, 4096);
            }
        }, "histosort.cluster.exchange { retry = 100ms, give-up = 3s }");
        var ticks = 0;

        await pair.Call(stream =>
        {
            var all = new byte[s_data.Length];
            stream.ReadExactly(all, 0, 1);

            // Both ends tick on, for longer than they would put up with silence.
            pair.Network.Tap = (from, _) => ticks += from == pair.Port && Volatile.Read(ref written) >= 512 << 10 ? 1 : 0;
            Waiting.Until(() => ticks > 60).Wait();
            Assert.InRange(written, 1, 2 << 20);
            stream.ReadExactly(all, 1, all.Length - 1);
            AssertIsData(all);
            return true;
        });
    }

    [Fact]
    public async Task A_server_that_throws_never_looks_like_the_end_of_the_stream()
    {
        await using var pair = new Pair(carrier, (stream, _) =>
        {
            stream.Write(s_data, 0, 100_000);
            stream.Flush();
            throw new IOException("the disk is gone");
        });

        await Assert.ThrowsAsync<PeerLostException>(() => pair.Fetch());
    }

    [Fact]
    public async Task Cancelling_breaks_a_waiting_read_and_releases_the_server()
    {
        using var cancellation = new CancellationTokenSource();
        var released = new TaskCompletionSource();
        await using var pair = new Pair(carrier, (_, broken) =>
        {
            cancellation.Cancel();
            broken.WaitHandle.WaitOne();
            released.SetResult();
        });

        await Assert.ThrowsAsync<PeerLostException>(() => pair.Fetch(cancellation.Token));
        await released.Task.WaitAsync(Waiting.Patience);
    }

    [Fact]
    public async Task A_writer_learns_that_its_reader_has_gone()
    {
        await using var pair = new Pair(carrier, (stream, _) => stream.ReadByte());

        await Assert.ThrowsAsync<PeerLostException>(() => pair.Call(stream =>
        {
            stream.Write(s_data);
            return true;
        }));
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public async Task A_blackhole_breaks_the_stream_and_the_next_one_works_once_it_is_gone(bool toServer, bool fromServer)
    {
        await using var pair = new Pair(carrier, SendData, "histosort.cluster.exchange.give-up = 1s");
        pair.Network.After(pair.Port, 300_000, _ => pair.Network.Blackhole((from, _) => from == pair.Port ? fromServer : toServer));

        await Assert.ThrowsAsync<PeerLostException>(() => pair.Fetch());

        pair.Network.Tap = null;
        pair.Network.Heal();
        AssertIsData(await FetchWithRetries(pair));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_disconnect_or_a_changed_byte_gives_the_right_bytes_or_none(bool damage)
    {
        await using var pair = new Pair(carrier, SendData);
        var struck = false;
        pair.Network.After(pair.Port, 300_000, _ => pair.Network.Tap = (from, bytes) =>
        {
            // Only bytes of the payload, since nothing protects Akka's own framing.
            if (from == pair.Port && !struck && bytes.Length > 64 && s_data.AsSpan().IndexOf(bytes.Span[32..64]) >= 0)
            {
                struck = true;
                bytes.Span[40] ^= (byte)(damage ? 1 : 0);
                if (!damage)
                {
                    pair.Network.Disconnect();
                }
            }
        });

        AssertIsData(await FetchWithRetries(pair));
        Assert.True(struck);
    }

    private protected static void SendData(Stream stream, CancellationToken _) => stream.Write(s_data);

    private protected static void AssertIsData(byte[] bytes) => Assert.True(s_data.AsSpan().SequenceEqual(bytes), "The bytes differ.");

    private static async Task<byte[]> FetchWithRetries(Pair pair)
    {
        for (var left = 20; ; left--)
        {
            try
            {
                return await pair.Fetch();
            }
            catch (PeerLostException) when (left > 0)
            {
                // As a job does.
            }
        }
    }
}
