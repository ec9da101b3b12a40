using System.Net;
using System.Net.Sockets;
using System.Text;

namespace HistoSort.Host.Monitoring;

/// <summary>An answer to a GET.</summary>
internal sealed record HttpAnswer(HttpStatusCode Status, string Body, string ContentType = "text/plain; charset=utf-8");

/// <summary>
/// Answers one GET or HEAD on each connection. Kestrel would make the commands need ASP.NET's runtime, and <c>HttpListener</c> ties the
/// address that it binds to the Host header, so that on 127.0.0.1 it turns away a probe of <c>localhost</c>.
/// </summary>
internal sealed class HttpServer : IDisposable
{
    private const int LongestHead = 16 << 10;
    private const int MostConnections = 64;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly Socket _listener;
    private readonly Func<string, Task<HttpAnswer>> _answer;
    private readonly LinkedList<Socket> _open = [];

    /// <exception cref="SortException">The port cannot be opened.</exception>
    public HttpServer(IPEndPoint address, Func<string, Task<HttpAnswer>> answer)
    {
        _answer = answer;
        _listener = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            if (address.Address.Equals(IPAddress.IPv6Any))
            {
                _listener.DualMode = true;
            }

            _listener.Bind(address);
            _listener.Listen();
        }
        catch (SocketException error)
        {
            _listener.Dispose();
            var flag = error.SocketErrorCode == SocketError.AddressNotAvailable ? "--http-host" : "--http-port";
            throw new SortException($"cannot listen on {address}: {error.Message}; give another {flag}", error);
        }

        Address = (IPEndPoint)_listener.LocalEndPoint!;
        _ = AcceptAsync();
    }

    public IPEndPoint Address { get; }

    public void Dispose() => _listener.Dispose();

    private static async Task<string?> ReadRequestLineAsync(NetworkStream stream, CancellationToken deadline)
    {
        var (head, length) = (new byte[LongestHead], 0);
        while (head.AsSpan(0, length).IndexOf("\r\n\r\n"u8) < 0 && head.AsSpan(0, length).IndexOf("\n\n"u8) < 0)
        {
            var read = length == head.Length ? 0 : await stream.ReadAsync(head.AsMemory(length), deadline);
            if (read == 0)
            {
                return null;
            }

            length += read;
        }

        return Encoding.ASCII.GetString(head, 0, Array.IndexOf(head, (byte)'\n')).TrimEnd();
    }

    private static byte[] Encode(HttpAnswer answer, bool withBody)
    {
        var body = Encoding.UTF8.GetBytes(answer.Body);
        var head = $"HTTP/1.1 {(int)answer.Status} {answer.Status}\r\nContent-Type: {answer.ContentType}\r\n"
            + $"Content-Length: {body.Length}\r\nAllow: GET, HEAD\r\n"
            + "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n";
        return [.. Encoding.ASCII.GetBytes(head), .. withBody ? body : []];
    }

    private async Task AcceptAsync()
    {
        while (!_listener.SafeHandle.IsClosed)
        {
            try
            {
                _ = ServeAsync(Admit(await _listener.AcceptAsync()));
            }
            catch (Exception error) when (error is SocketException or ObjectDisposedException)
            {
                // The process may be out of descriptors for a while.
                await Task.Delay(100);
            }
        }
    }

    /// <summary>The oldest connection makes room, so that idle ones can neither fail a probe nor use up the descriptors.</summary>
    private LinkedListNode<Socket> Admit(Socket socket)
    {
        lock (_open)
        {
            if (_open.Count == MostConnections && _open.First is { } oldest)
            {
                _open.Remove(oldest);
                oldest.Value.Dispose();
            }

            return _open.AddLast(socket);
        }
    }

    private async Task ServeAsync(LinkedListNode<Socket> connection)
    {
        using var socket = connection.Value;
        using var deadline = new CancellationTokenSource(Patience);
        try
        {
            await using var stream = new NetworkStream(socket);
            var words = (await ReadRequestLineAsync(stream, deadline.Token))?.Split(' ');
            var answer = words switch
            {
                ["GET" or "HEAD", var target, _] => await _answer(target.Split('?')[0]),
                [_, _, _] => new HttpAnswer(HttpStatusCode.MethodNotAllowed, "only GET and HEAD are served\n"),
                _ => new HttpAnswer(HttpStatusCode.BadRequest, "this is no HTTP request\n"),
            };
            await stream.WriteAsync(Encode(answer, withBody: words is not ["HEAD", ..]), deadline.Token);

            // Closing with a request's body unread would reset the connection, and could lose the answer.
            socket.Shutdown(SocketShutdown.Send);
            await stream.CopyToAsync(Stream.Null, deadline.Token);
        }
        catch (Exception error) when (error is IOException or SocketException or OperationCanceledException or ObjectDisposedException)
        {
            // The caller has gone, or was too slow.
        }
        finally
        {
            lock (_open)
            {
                connection.List?.Remove(connection);
            }
        }
    }
}
