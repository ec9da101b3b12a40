using System.Net.Sockets;
using System.Security.Authentication;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>Finds out why members do not answer, which Akka.Remote does not tell.</summary>
internal static class Diagnosis
{
    private const int MostTried = 3;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1.5);

    /// <summary>Why no contact answers.</summary>
    public static async Task<string> ExplainAsync(ClusterConfig config) =>
        OwnFault(config.Tls) ?? await TryAllAsync(config.Contacts, config.Tls, "histosort-seed").ConfigureAwait(false);

    /// <summary>The error for nodes that the cluster lists as up but that have not answered this process; null if there are none.</summary>
    public static async Task<SortException?> ExplainSilentNodesAsync(ClusterSnapshot seen, MutualTls? tls)
    {
        if (seen.View is not { } view)
        {
            return null;
        }

        string[] up = [.. view.Members.Where(member => member is { IsWorker: true, State: MemberState.Up }).Select(node => node.Address)];
        HostPort[] silent = [.. up.Except(seen.Nodes.Select(found => found.Address)).Select(HostPort.Parse)];
        return silent.Length == 0 ? null : new SortException(
            $"cannot reach {silent.Length} of the {up.Length} nodes that are up: "
            + (OwnFault(tls) ?? await TryAllAsync(silent.Take(MostTried), tls, "the node").ConfigureAwait(false)));
    }

    /// <summary>A certificate that was good at the start may have expired since.</summary>
    public static string? OwnFault(MutualTls? tls) => tls?.Fault(tls.Certificate) is { } fault
        ? $"this process's TLS certificate is no longer valid: {fault}; issue a new one, and start the process again"
        : null;

    private static async Task<string> TryAllAsync(IEnumerable<HostPort> peers, MutualTls? tls, string program) =>
        string.Join(
            "; ",
            await Task.WhenAll(peers.Select(peer => WorkerThreads.Run(() => $"{peer} {Try(peer, tls, program)}")))
                .ConfigureAwait(false));

    private static string Try(HostPort peer, MutualTls? tls, string program)
    {
        using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        using var deadline = new CancellationTokenSource(Patience);
        using var abort = deadline.Token.Register(socket.Dispose);
        var connected = false;
        string? refusal = null;
        try
        {
            socket.Connect(peer.Host, peer.Port);
            connected = true;
            using var secure = tls?.Secure(new NetworkStream(socket), asServer: false, why => refusal = why);
            var check = "check that it is a running seed or node, ";
            return tls is null
                ? $"takes connections but does not answer; {check}and give --tls-cert, --tls-key and --tls-ca if it uses TLS"
                : $"passes TLS but does not answer; {check}and that it trusts this certificate's authority";
        }
        catch (Exception error) when (error is SocketException or IOException or AuthenticationException or ObjectDisposedException)
        {
            return refusal is not null ? $"fails the TLS handshake, since {refusal}; give it a new one from the same authority"
                : connected ? "fails the TLS handshake; check that it uses TLS, and that one authority signed both certificates"
                : NotConnected((error as SocketException)?.SocketErrorCode, deadline.IsCancellationRequested, peer, program);
        }
    }

    private static string NotConnected(SocketError? error, bool timedOut, HostPort peer, string program) => error switch
    {
        SocketError.ConnectionRefused =>
            $"refuses connections; check the address, that {program} runs there, and that no firewall rejects port {peer.Port}",
        SocketError.HostNotFound or SocketError.NoData or SocketError.TryAgain => "has a name that is unknown here; check it, and the DNS",
        _ when timedOut || error == SocketError.TimedOut =>
            $"cannot be connected to, and nothing comes back: a firewall blocks port {peer.Port}, or the machine is down",
        _ => $"cannot be connected to; check the address, the route to it, and that no firewall blocks port {peer.Port}",
    };
}
