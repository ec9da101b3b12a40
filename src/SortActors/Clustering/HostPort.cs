using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;

namespace HistoSort.Clustering;

/// <summary>An address as users write it.</summary>
internal sealed record HostPort(string Host, int Port)
{
    private static readonly TimeSpan LookupTimeout = TimeSpan.FromSeconds(4);

    public static HostPort Parse(string text)
    {
        var colon = text.LastIndexOf(':');
        return colon > 0 && ushort.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var port)
            && port > 0
            ? new HostPort(Canonical(text[..colon]), port)
            : throw new SortException($"invalid address '{text}'; give HOST:PORT, such as 127.0.0.1:4053");
    }

    public static HostPort Of(Address address) => new(address.Host!, address.Port!.Value);

    /// <summary>One spelling for each host, since Akka tells addresses apart by their text.</summary>
    public static string Canonical(string host) => host.ToLowerInvariant() switch
    {
        "localhost" => "127.0.0.1",
        _ when IPAddress.TryParse(host, out var ip) => ip.AddressFamily == AddressFamily.InterNetworkV6 ? $"[{ip}]" : ip.ToString(),
        var name when Uri.CheckHostName(name) == UriHostNameType.Dns => name,
        _ => throw new SortException($"invalid host '{host}'; give a name or an IP address"),
    };

    /// <summary>The host's address, or null if its name is unknown.</summary>
    public static async Task<IPAddress?> ResolveAsync(string host, CancellationToken cancellation)
    {
        try
        {
            // Akka.Remote takes only IPv4 addresses for a name.
            return IPAddress.TryParse(host, out var ip)
                ? ip
                : (await Dns.GetHostAddressesAsync(host, AddressFamily.InterNetwork, cancellation)
                    .WaitAsync(LookupTimeout, cancellation).ConfigureAwait(false)).FirstOrDefault();
        }
        catch (Exception error) when (error is SocketException or TimeoutException)
        {
            return null;
        }
    }

    public override string ToString() => $"{Host}:{Port}";
}
