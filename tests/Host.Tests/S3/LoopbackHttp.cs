using System.Collections.Concurrent;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;

namespace HistoSort.Tests.S3;

internal sealed record HttpCall(string Method, string Target, IReadOnlyDictionary<string, string> Headers, byte[] Body);

/// <summary>What becomes of a reply on its way.</summary>
internal enum Delivery
{
    Whole,

    /// <summary>The connection is closed half way through the body.</summary>
    Cut,

    /// <summary>Half of the body is sent, and then nothing.</summary>
    Stalled,

    /// <summary>The connection is closed with no reply.</summary>
    Lost,

    /// <summary>The connection stays open with no reply.</summary>
    Withheld,
}

internal sealed record HttpReply(int Status, ReadOnlyMemory<byte> Body = default, params (string Name, string Value)[] Headers)
{
    public Delivery Delivery { get; init; }
}

/// <summary>
/// Just enough HTTP/1.1 to break a reply at any point. Each connection has a thread, so a starved thread pool never delays it.
/// </summary>
internal sealed class LoopbackHttp : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentDictionary<Socket, bool> _open = [];
    private readonly Func<HttpCall, HttpReply> _answer;

    public LoopbackHttp(Func<HttpCall, HttpReply> answer)
    {
        _answer = answer;
        _listener.Start();
        Spawn(() =>
        {
            while (true)
            {
                var socket = _listener.AcceptSocket();
                Spawn(() => Serve(socket));
            }
        });
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    /// <summary>Runs work that ends when its socket is closed.</summary>
    public static void Spawn(Action work) => new Thread(() =>
    {
        try
        {
            work();
        }
        catch (Exception error) when (error is IOException or SocketException or InvalidOperationException)
        {
            // One side has hung up.
        }
    })
    { IsBackground = true }.Start();

    public void Dispose()
    {
        _listener.Dispose();
        _open.Keys.ToList().ForEach(socket => socket.Dispose());
    }

    private static string ReadLine(Stream input)
    {
        var line = new StringBuilder();
        for (int next; (next = input.ReadByte()) != '\n';)
        {
            line.Append(next < 0 ? throw new EndOfStreamException() : (char)next);
        }

        return line.ToString().TrimEnd('\r');
    }

    private static HttpCall ReadCall(Stream input, Stream output)
    {
        var start = ReadLine(input).Split(' ');
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        while (ReadLine(input).Split(':', 2) is [var name, var value])
        {
            headers[name] = value.Trim();
        }

        if (headers.ContainsKey("Expect"))
        {
            output.Write("HTTP/1.1 100 Continue\r\n\r\n"u8);
        }

        var body = new byte[int.Parse(headers.GetValueOrDefault("Content-Length", "0"), CultureInfo.InvariantCulture)];
        input.ReadExactly(body);
        return new HttpCall(start[0], start[1], headers, body);
    }

    private void Serve(Socket socket)
    {
        (_open[socket], socket.NoDelay) = (true, true);
        try
        {
            using var output = new NetworkStream(socket, ownsSocket: true);
            using var input = new BufferedStream(output);
            for (var delivery = Delivery.Whole; delivery == Delivery.Whole;)
            {
                var call = ReadCall(input, output);
                var reply = _answer(call);
                delivery = reply.Delivery;
                if (delivery is not (Delivery.Lost or Delivery.Withheld))
                {
                    var headers = string.Concat(reply.Headers.Select(header => $"{header.Name}: {header.Value}\r\n"));
                    var head = $"HTTP/1.1 {reply.Status} -\r\nContent-Length: {reply.Body.Length}\r\n{headers}\r\n";
                    output.Write(Encoding.ASCII.GetBytes(head));
                    output.Write(reply.Body.Span[..(call.Method == "HEAD" ? 0 : reply.Body.Length / (delivery == Delivery.Whole ? 1 : 2))]);
                }

                if (delivery is Delivery.Stalled or Delivery.Withheld)
                {
                    input.CopyTo(Stream.Null);
                }
            }
        }
        finally
        {
            _open.TryRemove(socket, out _);
        }
    }
}
