using System.Net;
using HistoSort.Clustering;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Clustering;

/// <summary>Two processes with one job open on both, behind a <see cref="Clustering.Network"/>.</summary>
internal sealed class Pair : IAsyncDisposable
{
    private readonly TestCluster _files;
    private readonly ClusterSystem[] _systems;
    private readonly Action<Stream, CancellationToken> _serve;

    public Pair(
        Carrier carrier, Action<Stream, CancellationToken> serve, string hocon = "", TlsFiles? serverTls = null, TlsFiles? callerTls = null)
    {
        var (ports, caller) = (Network.Add(), Network.Add());
        _files = new TestCluster($"histosort.cluster.exchange.retry = 50ms\n{hocon}");
        (Port, DirectPort) = (ports.Port, ports.DirectBindPort);
        _systems =
        [
            Open(serverTls, ports.BindPort, ports.Port, carrier == Carrier.Direct ? ports.DirectBindPort : null),
            Open(callerTls, caller.BindPort, caller.Port, 0),
        ];
        _serve = serve;
        (Server, Caller, Peer) = OpenJob(carrier == Carrier.Direct ? ports.DirectPort : 0);
    }

    public Network Network { get; } = new();

    public int Port { get; }

    public int DirectPort { get; }

    public IConnectionMultiplexer Server { get; private set; }

    public IConnectionMultiplexer Caller { get; private set; }

    public Endpoint Peer { get; set; }

    /// <summary>Ends the job, and opens another in the same processes.</summary>
    public void NextJob()
    {
        Server.Dispose();
        Caller.Dispose();
        (Server, Caller, Peer) = OpenJob(Peer.Port);
    }

    public Task<T> Call<T>(Func<Stream, T> use, CancellationToken cancellation = default) => WorkerThreads.Run(() =>
    {
        using var stream = Caller.Connect(Peer, cancellation);
        return use(stream);
    }).WaitAsync(Waiting.Patience, CancellationToken.None);

    public Task<byte[]> Fetch(CancellationToken cancellation = default) => Call(stream =>
    {
        var all = new MemoryStream();
        stream.CopyTo(all);
        return all.ToArray();
    }, cancellation);

    public async ValueTask DisposeAsync()
    {
        Server.Dispose();
        Caller.Dispose();
        Network.Dispose();
        await Task.WhenAll(_systems.Select(system => system.DisposeAsync().AsTask()));
        await _files.DisposeAsync();
    }

    private (IConnectionMultiplexer Server, IConnectionMultiplexer Caller, Endpoint Peer) OpenJob(int port)
    {
        var server = _systems[0].Runtime.Transport.Open(_serve);
        var endpoint = Endpoint.Read(BinaryIo.Reader(BinaryIo.ToBytes(server.Endpoint.Write)), _systems[1].System.Provider);
        return (server, _systems[1].Runtime.Transport.Open((_, _) => { }), endpoint with { Port = port });
    }

    private ClusterSystem Open(TlsFiles? tls, int bound, int port, int? direct) =>
        new(
            new ClusterConfig(_files.Options with { Tls = tls }, "client"),
            new Addresses(new IPEndPoint(IPAddress.Loopback, bound), "127.0.0.1", port, direct),
            _ => { });
}
