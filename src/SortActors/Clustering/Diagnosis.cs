using System.Net.Sockets;
using System.Security.Authentication;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>Finds out why contacts do not answer, which Akka.Remote does not tell.</summary>
internal static class Diagnosis
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1.5);

    public static async Task<string> ExplainAsync(ClusterConfig config) =>
        string.Join(
            "; ",
            await Task.WhenAll(config.Contacts.Select(contact => WorkerThreads.Run(() => $"{contact} {Try(contact, config.Tls)}")))
                .ConfigureAwait(false));

    private static string Try(HostPort contact, MutualTls? tls)
    {
        using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        using var deadline = new CancellationTokenSource(Patience);
        using var abort = deadline.Token.Register(socket.Dispose);
        var connected = false;
        try
        {
            socket.Connect(contact.Host, contact.Port);
            connected = true;
            using var secure = tls?.Secure(new NetworkStream(socket), asServer: false);
            return tls is null
                ? "takes connections but does not answer; "
                    + "check that it is a running seed or node, and give --tls-cert, --tls-key and --tls-ca if it uses TLS"
                : "passes TLS but does not answer; "
                    + "check that it is a running seed or node, and that it trusts this certificate's authority";
        }
        catch (Exception error) when (error is SocketException or IOException or AuthenticationException or ObjectDisposedException)
        {
            return connected ? "fails the TLS handshake; check that it uses TLS, and that one authority signed both certificates"
                : error is SocketException { SocketErrorCode: SocketError.ConnectionRefused }
                    ? "refuses connections; check the address, and that histosort-seed runs there"
                : "cannot be connected to; check the address, the network and any firewall";
        }
    }
}
