using System.Net;
using HistoSort.Clustering;
using HistoSort.Pipeline.Queries;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Tests.Clustering;

/// <summary>Two processes with one job open on both, behind a <see cref="Clustering.Network"/>.</summary>
internal sealed class Pair : IAsyncDisposable
{
    private readonly TestCluster _files;
    private readonly Station[] _stations;

    public Pair(
        Carrier carrier, Action<Stream, CancellationToken> serve, string hocon = "", TlsFiles? serverTls = null, TlsFiles? callerTls = null)
    {
        var (ports, caller) = (Network.Add(), Network.Add());
        _files = new TestCluster($"histosort.cluster.exchange.retry = 50ms\n{hocon}");
        (Port, DirectPort) = (ports.Port, ports.DirectBindPort);
        _stations =
        [
            Open(serverTls, ports.BindPort, ports.Port, carrier == Carrier.Direct ? ports.DirectBindPort : null),
            Open(callerTls, caller.BindPort, caller.Port, 0),
        ];
        (Server, Caller) = (_stations[0].Transport.Open(serve), _stations[1].Transport.Open((_, _) => { }));
        var endpoint = BinaryIo.Reader(BinaryIo.ToBytes(writer => writer.Write(Server.Endpoint)))
            .ReadEndpoint(_stations[1].System.Provider);
        Peer = endpoint with { Port = carrier == Carrier.Direct ? ports.DirectPort : 0 };
    }

    public Network Network { get; } = new();

    public int Port { get; }

    public int DirectPort { get; }

    public IConnectionMultiplexer Server { get; }

    public IConnectionMultiplexer Caller { get; }

    public Endpoint Peer { get; set; }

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
        await Task.WhenAll(_stations.Select(station => station.DisposeAsync().AsTask()));
        await _files.DisposeAsync();
    }

    private Station Open(TlsFiles? tls, int bound, int port, int? direct) =>
        new(
            new ClusterConfig(_files.Options with { Tls = tls }, "client"),
            new Addresses(new IPEndPoint(IPAddress.Loopback, bound), "127.0.0.1", port, direct),
            _ => { });
}
