using System.Net.Sockets;
using System.Security.Authentication;
using HistoSort.Platform;
using HistoSort.Shuffle;

namespace HistoSort.Clustering;

/// <summary>Finds out why members do not answer, which Akka.Remote does not tell.</summary>
internal static class Diagnosis
{
    private const int MostTried = 32;
    private const int MostNamed = 3;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1.5);

    /// <summary>Why no contact answers.</summary>
    public static async Task<string> ExplainAsync(ClusterConfig config) =>
        OwnFault(config.Tls) ?? Join(await TryAllAsync(config.Contacts, config.Tls, "histosort-seed").ConfigureAwait(false));

    /// <summary>
    /// Explains the nodes that the cluster lists as up but that have not answered this process; null if there are none. With
    /// <paramref name="onlyIfCertain"/> it leaves out those that may be merely busy.
    /// </summary>
    public static async Task<string?> ExplainSilentNodesAsync(ClusterSnapshot seen, MutualTls? tls, bool onlyIfCertain = false)
    {
        string[] up = [.. (seen.View?.Reachable ?? []).Where(member => member.IsWorker).Select(node => node.Address)];
        HostPort[] silent = [.. up.Except(seen.Nodes.Select(found => found.Address)).Select(HostPort.Parse)];
        if (silent.Length == 0)
        {
            return null;
        }

        var causes = OwnFault(tls) is { } own
            ? [new Cause(own)]
            : await TryAllAsync(silent.Take(MostTried), tls, "the node").ConfigureAwait(false);
        var named = Array.FindAll(causes, cause => !(onlyIfCertain && cause.MayBeBusy));
        var count = silent.Length - (causes.Length - named.Length);
        return named.Length == 0 ? null : $"cannot reach {count} of the {up.Length} nodes that are up: {Join(named.Take(MostNamed))}";
    }

    /// <summary>A certificate that was good at the start may have expired since.</summary>
    public static string? OwnFault(MutualTls? tls) => tls?.Fault(tls.Certificate) is { } fault
        ? $"this process's TLS certificate is no longer valid: {fault}; issue a new one, and start the process again"
        : null;

    private static string Join(IEnumerable<Cause> causes) => string.Join("; ", causes.Select(cause => cause.Text));

    private static Task<Cause[]> TryAllAsync(IEnumerable<HostPort> peers, MutualTls? tls, string program) =>
        Task.WhenAll(peers.Select(peer => WorkerThreads.Run(() => Try(peer, tls, program))));

    private static Cause Try(HostPort peer, MutualTls? tls, string program)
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
            var why = tls is null
                ? $"takes connections but does not answer; {check}and give --tls-cert, --tls-key and --tls-ca if it uses TLS"
                : $"passes TLS but does not answer; {check}and that it trusts this certificate's authority";
            return new($"{peer} {why}", MayBeBusy: true);
        }
        catch (Exception error) when (error is SocketException or IOException or AuthenticationException or ObjectDisposedException)
        {
            var timedOut = deadline.IsCancellationRequested;
            var why = refusal is not null ? $"fails the TLS handshake, since {refusal}; give it a new one from the same authority"
                : !connected ? NotConnected((error as SocketException)?.SocketErrorCode, timedOut, peer, program)
                : timedOut ? "does not answer the TLS handshake; check that it is not paused or overloaded, and that it uses TLS"
                : "fails the TLS handshake; check that it uses TLS, and that one authority signed both certificates";
            return new($"{peer} {why}", MayBeBusy: connected && timedOut && refusal is null);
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

    private sealed record Cause(string Text, bool MayBeBusy = false);
}
