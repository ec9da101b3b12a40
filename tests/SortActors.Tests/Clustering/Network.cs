using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace HistoSort.Tests.Clustering;

/// <summary>
/// TCP proxies that stand between a test's processes, so that it can hold, cut or damage their traffic. A process is known
/// by its advertised Akka port; the caller of a direct port is known as 0.
/// </summary>
internal sealed class Network : IDisposable
{
    private readonly ConcurrentBag<Socket> _listeners = [];
    private readonly ConcurrentDictionary<Socket, bool> _sockets = new();
    private volatile Func<int, int, bool> _isHeld = (_, _) => false;
    private volatile TaskCompletionSource _changed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long _directBytes;

    /// <summary>Sees, and may change, the bytes that a process sends, before they are held or passed on.</summary>
    public Action<int, Memory<byte>>? Tap { get; set; }

    /// <summary>Told the caller of each new connection.</summary>
    public Action<int>? Accepted { get; set; }

    public long DirectBytes => Interlocked.Read(ref _directBytes);

    /// <summary>Opens a proxy for a process's Akka port and one for its direct port.</summary>
    public (int Port, int BindPort, int DirectPort, int DirectBindPort) Add()
    {
        var (bound, directBound) = (Ports.Free(), Ports.Free());
        var port = Listen(bound, null);
        return (port, bound, Listen(directBound, port), directBound);
    }

    /// <summary>Lets nothing through from one process to another where the rule says so, and closes nothing either.</summary>
    public void Blackhole(Func<int, int, bool> isHeld)
    {
        _isHeld = isHeld;
        Interlocked.Exchange(ref _changed, new(TaskCreationOptions.RunContinuationsAsynchronously)).SetResult();
    }

    public void Heal() => Blackhole((_, _) => false);

    /// <summary>Closes every connection. New ones work.</summary>
    public void Disconnect()
    {
        foreach (var socket in _sockets.Keys)
        {
            _sockets.TryRemove(socket, out _);
            socket.Dispose();
        }
    }

    /// <summary>Runs a fault once, when a process has sent this many more bytes. Those of a direct link's caller may be its own.</summary>
    public void After(int process, long bytes, Action<Memory<byte>> fault) => Tap = (from, chunk) =>
    {
        if ((from == process || from == 0) && Interlocked.Add(ref bytes, -chunk.Length) is <= 0 and var left && left + chunk.Length > 0)
        {
            fault(chunk);
        }
    };

    public void Dispose()
    {
        foreach (var listener in _listeners)
        {
            listener.Dispose();
        }

        Disconnect();
        Heal();
    }

    /// <summary>Akka's handshake names its sender: the host, then a tag and the port.</summary>
    private static int Caller(ReadOnlySpan<byte> handshake)
    {
        var at = handshake.IndexOf("127.0.0.1\x18"u8) + 10;
        return at < 10 ? 0 : new BinaryReader(new MemoryStream(handshake[at..].ToArray())).Read7BitEncodedInt();
    }

    /// <summary>A frame's length and its content may arrive apart.</summary>
    private static async Task<byte[]> PeekFrameAsync(Socket socket)
    {
        var (first, count) = (new byte[512], 0);
        while ((count = await socket.ReceiveAsync(first, SocketFlags.Peek)) is > 0 and <= sizeof(int))
        {
            await Task.Delay(1);
        }

        return first[..count];
    }

    private int Listen(int target, int? directOf)
    {
        var listener = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        listener.Listen();
        _listeners.Add(listener);
        var port = ((IPEndPoint)listener.LocalEndPoint!).Port;
        _ = Task.Run(async () =>
        {
            while (true)
            {
                _ = JoinAsync(await listener.AcceptAsync(), target, directOf ?? port, directOf is not null);
            }
        });
        return port;
    }

    private async Task JoinAsync(Socket near, int target, int owner, bool isDirect)
    {
        using var far = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        using (near)
        {
            _sockets[near] = _sockets[far] = near.NoDelay = far.NoDelay = true;
            await far.ConnectAsync(IPAddress.Loopback, target);
            var caller = isDirect ? 0 : Caller(await PeekFrameAsync(near));
            Accepted?.Invoke(caller);
            await Task.WhenAny(PassAsync(near, far, caller, owner, isDirect), PassAsync(far, near, owner, caller, isDirect));
        }
    }

    private async Task PassAsync(Socket source, Socket target, int from, int to, bool isDirect)
    {
        var buffer = new byte[64 << 10];
        for (var count = -1; count != 0;)
        {
            count = await source.ReceiveAsync(buffer);
            Tap?.Invoke(from, buffer.AsMemory(0, count));
            for (var changed = _changed; _isHeld(from, to); changed = _changed)
            {
                await changed.Task;
            }

            Interlocked.Add(ref _directBytes, isDirect ? count : 0);
            await target.SendAsync(buffer.AsMemory(0, count));
        }
    }
}
