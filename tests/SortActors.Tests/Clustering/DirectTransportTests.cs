using System.Net;
using System.Net.Sockets;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Clustering;

public sealed class DirectTransportTests() : TransportTests(Carrier.Direct)
{
    [Fact]
    public async Task A_port_that_is_closed_leaves_the_way_by_messages()
    {
        await using var pair = new Pair(Carrier.Direct, SendData);
        pair.Peer = pair.Peer with { Port = Ports.Free() };

        AssertIsData(await pair.Fetch());
        Assert.StartsWith($"the second port 127.0.0.1:{pair.Peer.Port} is out of reach", pair.Caller.Warning, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_port_that_swallows_everything_costs_one_timeout()
    {
        await using var pair = new Pair(Carrier.Direct, SendData, "histosort.cluster.direct.handshake-timeout = 300ms");
        var dials = 0;
        pair.Network.Tap = (from, bytes) => dials += from == 0 && !bytes.IsEmpty ? 1 : 0;
        pair.Network.Blackhole((from, _) => from == 0);

        AssertIsData(await pair.Fetch());
        AssertIsData(await pair.Fetch());
        pair.NextJob();
        AssertIsData(await pair.Fetch());
        Assert.InRange(dials, 0, 1);
    }

    [Fact]
    public async Task A_peer_that_was_cut_off_in_one_job_is_dialled_in_the_next()
    {
        await using var pair = new Pair(Carrier.Direct, SendData, "histosort.cluster.direct.handshake-timeout = 2s");
        pair.Network.Blackhole((_, _) => true);
        (await WorkerThreads.Run(() => pair.Caller.Connect(pair.Peer, default))).Dispose();
        Assert.Equal(0, pair.Network.DirectBytes);
        pair.NextJob();
        pair.Network.Heal();

        AssertIsData(await pair.Fetch());
        Assert.Null(pair.Caller.Warning);
    }

    [Fact]
    public async Task A_port_that_has_worked_is_not_called_closed_when_its_link_breaks()
    {
        await using var pair = new Pair(Carrier.Direct, SendData);
        AssertIsData(await pair.Fetch());
        pair.Peer = pair.Peer with { Port = Ports.Free() };
        pair.Network.Disconnect();

        await Waiting.Until(async () => await Record.ExceptionAsync(() => pair.Fetch()) is null && pair.Caller.Warning is not null);

        Assert.StartsWith($"a link to the second port 127.0.0.1:{pair.Peer.Port} broke", pair.Caller.Warning, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Only_the_token_of_a_running_job_opens_the_port()
    {
        await using var pair = new Pair(Carrier.Direct, SendData);
        async Task<int> Show(Guid token)
        {
            using var socket = await Connect(pair);
            await socket.SendAsync((byte[])[.. "histosort direct 1\n"u8, .. token.ToByteArray()]);
            return await socket.ReceiveAsync(new byte[1]);
        }

        Assert.Equal((1, 0), (await Show(pair.Peer.Token), await Show(Guid.NewGuid())));
        pair.Server.Dispose();
        Assert.Equal(0, await Show(pair.Peer.Token));
    }

    [Fact]
    public async Task A_caller_that_says_nothing_is_hung_up_on()
    {
        await using var pair = new Pair(Carrier.Direct, SendData, "histosort.cluster.direct.handshake-timeout = 100ms");
        using var socket = await Connect(pair);

        await Waiting.Until(() => socket.Poll(0, SelectMode.SelectRead));
    }

    [Fact]
    public async Task Callers_beyond_the_limit_are_turned_away_and_jobs_go_on_by_messages()
    {
        await using var pair = new Pair(Carrier.Direct, SendData);
        var silent = new List<Socket>();
        while (silent.Count <= DirectPort.MostStrangers)
        {
            silent.Add(await Connect(pair));
        }

        await Waiting.Until(() => silent.Count(socket => socket.Poll(0, SelectMode.SelectRead)) == 1);
        AssertIsData(await pair.Fetch());
        Assert.InRange(pair.Network.DirectBytes, 0, 100);
        silent.ForEach(socket => socket.Dispose());
    }

    [Fact]
    public async Task The_right_token_is_no_use_without_a_trusted_certificate()
    {
        using var temp = new TempFolder();
        var (ours, theirs) = (new Certificates(temp).Issue(), new Certificates(temp).Issue());

        // The stranger trusts the server, so it is the server that must refuse.
        File.AppendAllText(theirs.Authority, "\n" + File.ReadAllText(ours.Authority));
        var served = false;
        await using var pair = new Pair(Carrier.Direct, (_, _) => served = true, "histosort.cluster.exchange.give-up = 1s", ours, theirs);

        await Assert.ThrowsAsync<PeerLostException>(() => pair.Fetch());
        Assert.False(served);
    }

    private static async Task<Socket> Connect(Pair pair)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        await socket.ConnectAsync(IPAddress.Loopback, pair.DirectPort);
        return socket;
    }
}
