using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Security.Authentication;
using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>
/// A process's second port, for bulk data, which costs Akka.Remote more CPU than sorting it does. A caller gets nothing
/// until it has passed TLS and shown a running job's token. Sockets are only ever used by blocking calls on worker threads.
/// </summary>
internal sealed class DirectPort : IDisposable
{
    /// <summary>Callers that have not shown a token yet. Any more are turned away, and use Akka messages.</summary>
    public const int MostStrangers = 64;

    private const long AvoidMilliseconds = 60_000;

    private readonly ConcurrentDictionary<Guid, ILinkOwner> _jobs = new();

    // By the peer's token, which belongs to one job, or for all jobs under none.
    private readonly ConcurrentDictionary<(string?, int, Guid), long> _avoidedUntil = new();
    private readonly Socket _listener;
    private readonly MutualTls? _tls;
    private int _strangers;

    /// <param name="bound">Where to listen; port 0 takes a free one.</param>
    /// <param name="host">The host that peers are told.</param>
    /// <param name="port">The port that peers are told, or 0 for the bound one.</param>
    /// <param name="tls">Null for plain TCP.</param>
    /// <param name="handshake">The time to connect, pass TLS and show the token.</param>
    /// <exception cref="SocketException">The port cannot be opened.</exception>
    public DirectPort(IPEndPoint bound, string host, int port, MutualTls? tls, TimeSpan handshake)
    {
        (_tls, Handshake) = (tls, handshake);
        _listener = new Socket(bound.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            _listener.Bind(bound);
            _listener.Listen();
        }
        catch
        {
            _listener.Dispose();
            throw;
        }

        (Host, Port) = (host, port == 0 ? ((IPEndPoint)_listener.LocalEndPoint!).Port : port);
        new Thread(Listen) { IsBackground = true, Name = "histosort-port" }.UnsafeStart();
    }

    public string Host { get; }

    public int Port { get; }

    public TimeSpan Handshake { get; }

    private static ReadOnlySpan<byte> Greeting => "histosort direct 1\n"u8;

    public void Admit(Guid token, ILinkOwner job) => _jobs[token] = job;

    public void Dismiss(Guid token) => _jobs.TryRemove(token, out _);

    /// <summary>A job leaves a port alone for a while, so that a firewall costs one timeout and not one for each connection.</summary>
    public void Avoid(Endpoint peer)
    {
        var now = Environment.TickCount64;
        foreach (var expired in _avoidedUntil.Where(pair => pair.Value < now))
        {
            _avoidedUntil.TryRemove(expired);
        }

        _avoidedUntil[(peer.Host, peer.Port, peer.Token)] = now + AvoidMilliseconds;
    }

    /// <summary>Other jobs leave it alone too, once it is known that the port was at fault and not its node or the network.</summary>
    public void AvoidInAllJobs(Endpoint peer)
    {
        if (_avoidedUntil.TryGetValue((peer.Host, peer.Port, peer.Token), out var until))
        {
            _avoidedUntil[(peer.Host, peer.Port, Guid.Empty)] = until;
        }
    }

    public bool Avoids(Endpoint peer) => Array.Exists(
        [peer.Token, Guid.Empty], token => _avoidedUntil.GetValueOrDefault((peer.Host, peer.Port, token)) > Environment.TickCount64);

    /// <summary>Blocks until there is a started link. Gives null if the peer is out of reach or will not have it.</summary>
    public DirectLink? Dial(Endpoint peer, ILinkOwner job, out bool isRefused)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        var (link, fault) = Shake(socket, peer, () =>
        {
            socket.Connect(peer.Host!, peer.Port);
            var stream = Open(socket, asServer: false);
            stream.Write([.. Greeting, .. peer.Token.ToByteArray()]);
            var answer = new byte[Greeting.Length];
            stream.ReadExactly(answer);
            return (stream, Greeting.SequenceEqual(answer) ? job : null);
        });
        isRefused = fault is SocketException { SocketErrorCode: SocketError.ConnectionRefused };
        return link;
    }

    public void Dispose() => _listener.Dispose();

    private static bool IsNetworkFault(Exception error) =>
        error is SocketException or IOException or AuthenticationException or ObjectDisposedException;

    private void Listen()
    {
        while (true)
        {
            try
            {
                var socket = _listener.Accept();
                if (Volatile.Read(ref _strangers) >= MostStrangers)
                {
                    socket.Dispose();
                    continue;
                }

                Interlocked.Increment(ref _strangers);
                WorkerThreads.Start(() => Answer(socket));
            }
            catch (SocketException)
            {
                // Out of file handles, most likely; that passes.
                Thread.Sleep(10);
            }
            catch (ObjectDisposedException)
            {
                return;
            }
        }
    }

    private void Answer(Socket socket)
    {
        Shake(socket, null, () =>
        {
            var stream = Open(socket, asServer: true);
            var request = new byte[Greeting.Length + Packet.TokenSize];
            stream.ReadExactly(request);
            var job = request.AsSpan().StartsWith(Greeting) ? _jobs.GetValueOrDefault(new Guid(request.AsSpan(Greeting.Length))) : null;
            if (job is not null)
            {
                stream.Write(Greeting);
            }

            return (stream, job);
        });
        Interlocked.Decrement(ref _strangers);
    }

    /// <summary>Runs a handshake against the clock, and starts the link if it finds a job.</summary>
    private (DirectLink? Link, Exception? Fault) Shake(Socket socket, Endpoint? dialled, Func<(Stream Stream, ILinkOwner? Job)> handshake)
    {
        Exception? fault = null;
        var due = Environment.TickCount64 + (long)Handshake.TotalMilliseconds;
        using var deadline = new CancellationTokenSource(Handshake);
        var abort = deadline.Token.Register(socket.Dispose);
        try
        {
            var (stream, job) = handshake();
            var link = new DirectLink(socket, stream, dialled);
            if (abort.Unregister() && job is not null && link.Start(job))
            {
                return (link, null);
            }
        }
        catch (Exception error) when (IsNetworkFault(error))
        {
            fault = error;

            // A port that answers and hangs up has only refused this job, unless its own deadline struck just before ours.
            if (dialled is not null && (deadline.IsCancellationRequested || Environment.TickCount64 >= due || error is not IOException))
            {
                Avoid(dialled);
            }
        }

        socket.Dispose();
        return (null, fault);
    }

    private Stream Open(Socket socket, bool asServer)
    {
        socket.NoDelay = true;
        var plain = new NetworkStream(socket, ownsSocket: true);
        return _tls?.Secure(plain, asServer) ?? (Stream)plain;
    }
}
