using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Remote.Transport;
using Google.Protobuf;
using HistoSort.Clustering;

namespace HistoSort.Tests.Clustering;

/// <summary>A node that must answer a client which takes no calls, over connections that the test delivers by hand.</summary>
public sealed class DuplexTransportTests : IAsyncLifetime
{
    private static readonly Address s_client = new("tcp", "histosort", "127.0.0.1", 1);
    private static readonly Address s_node = s_client.WithPort(2);

    private readonly ActorSystem _system = ActorSystem.Create("duplex");
    private readonly Tcp _nodeTcp = new(s_node);
    private readonly Tcp _clientTcp = new(s_client) { Connects = true };
    private DuplexTransport _node = null!;
    private DuplexTransport _client = null!;

    /// <summary>A letter is a call that arrives, and its capital is the end of that connection.</summary>
    [Theory]
    [InlineData("a", 'a')]
    [InlineData("aAb", 'b')]
    [InlineData("abA", 'b')]
    [InlineData("abB", 'a')]
    [InlineData("abBcC", 'a')]
    [InlineData("abcAC", 'b')]
    [InlineData("abcCB", 'a')]
    public async Task The_answer_takes_the_connection_that_is_still_open_in_whatever_order_the_calls_came(string events, char open)
    {
        var sockets = new Dictionary<char, Socket>();
        foreach (var name in events)
        {
            if (char.IsLower(name))
            {
                sockets[name] = await CallAsync();
            }
            else
            {
                await sockets[char.ToLowerInvariant(name)].ReceiveAsync(new Disassociated(DisassociateInfo.Unknown));
            }
        }

        (await _node.Associate(s_client)).Write(ByteString.CopyFromUtf8("answer"));

        Assert.Equal([open], sockets.Where(socket => !socket.Value.Written.IsEmpty).Select(socket => socket.Key));
    }

    [Fact]
    public async Task A_connection_whose_way_back_Akka_has_dropped_is_closed_so_that_the_client_calls_anew()
    {
        var socket = await CallAsync();
        await _node.Associate(s_client);

        await Assert.ThrowsAsync<InvalidAssociationException>(() => _node.Associate(s_client));

        await socket.Closed.Task.WaitAsync(Waiting.Patience);
    }

    [Fact]
    public async Task A_call_without_an_answer_is_followed_by_Akkas_own_heartbeats_which_free_a_frame_that_TLS_holds()
    {
        var type = typeof(Transport).Assembly.GetType("Akka.Remote.Transport.AkkaPduProtobuffCodec")!;
        var heartbeat = type.GetMethod("ConstructHeartbeat")!.Invoke(Activator.CreateInstance(type, _system), null);

        await CallAsync();

        await Waiting.Until(() => _clientTcp.Last.Written.Count > 2);
        Assert.All(_clientTcp.Last.Written.Skip(1), frame => Assert.Equal(heartbeat, frame));
    }

    public async Task InitializeAsync() => (_node, _client) = (await ListenAsync(_nodeTcp), await ListenAsync(_clientTcp));

    public Task DisposeAsync() => _system.Terminate();

    private async Task<DuplexTransport> ListenAsync(Tcp tcp)
    {
        var duplex = new DuplexTransport(tcp, _system);
        (await duplex.Listen()).Item2.SetResult(new Deaf());
        return duplex;
    }

    /// <summary>Returns the node's end of a new connection, on which the client's first frame has come.</summary>
    private async Task<Socket> CallAsync()
    {
        (await _client.Associate(s_node)).Write(ByteString.CopyFromUtf8("handshake"));
        var socket = new Socket(s_node, s_client);
        (await _nodeTcp.Listener.Task).Notify(new InboundAssociation(socket));
        await socket.ReceiveAsync(new InboundPayload(_clientTcp.Last.Written.First()));
        return socket;
    }

    private sealed class Deaf : IAssociationEventListener
    {
        public void Notify(IAssociationEvent ev)
        {
        }
    }

    private sealed class Tcp(Address self) : Transport
    {
        public TaskCompletionSource<IAssociationEventListener> Listener { get; } = new();

        public bool Connects { get; init; }

        public Socket Last { get; private set; } = null!;

        public override Task<(Address, TaskCompletionSource<IAssociationEventListener>)> Listen() => Task.FromResult((self, Listener));

        public override bool IsResponsibleFor(Address remote) => true;

        public override Task<AssociationHandle> Associate(Address remoteAddress) => Connects
            ? Task.FromResult<AssociationHandle>(Last = new Socket(self, remoteAddress))
            : throw new InvalidAssociationException("The connection is refused.");

        public override Task<bool> Shutdown() => Task.FromResult(true);
    }

    private sealed class Socket(Address local, Address remote) : AssociationHandle(local, remote)
    {
        public ConcurrentQueue<ByteString> Written { get; } = [];

        public TaskCompletionSource Closed { get; } = new();

        public async Task ReceiveAsync(IHandleEvent ev) => (await ReadHandlerSource.Task).Notify(ev);

        public override bool Write(ByteString payload)
        {
            Written.Enqueue(payload);
            return true;
        }

        [Obsolete("Akka calls it all the same.")]
        public override void Disassociate() => Closed.TrySetResult();
    }
}
