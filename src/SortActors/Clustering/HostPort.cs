using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;

namespace HistoSort.Clustering;

/// <summary>An address as users write it.</summary>
internal sealed record HostPort(string Host, int Port)
{
    private static readonly TimeSpan LookupTimeout = TimeSpan.FromSeconds(4);

    /// <summary>Looks a name up. Tests put their own names here.</summary>
    public static Func<string, CancellationToken, Task<IPAddress[]>> Resolver { get; set; } = Dns.GetHostAddressesAsync;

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

    /// <summary>The one address at which a host is both bound and called, or null if its name is unknown.</summary>
    public static async Task<IPAddress?> ResolveAsync(string host, CancellationToken cancellation) =>
        (await ResolveAllAsync(host, cancellation).ConfigureAwait(false)).FirstOrDefault();

    /// <summary>A host's IPv4 addresses, or else its IPv6 ones, in an order that is the same on every machine.</summary>
    public static async Task<IPAddress[]> ResolveAllAsync(string host, CancellationToken cancellation)
    {
        try
        {
            var all = IPAddress.TryParse(host, out var ip)
                ? [ip]
                : await Resolver(host, cancellation).WaitAsync(LookupTimeout, cancellation).ConfigureAwait(false);
            var family = all.Select(found => found.AddressFamily).DefaultIfEmpty().Min();
            return [.. all.Where(found => found.AddressFamily == family).OrderBy(found => $"{found}", StringComparer.Ordinal)];
        }
        catch (Exception error) when (error is SocketException or TimeoutException)
        {
            return [];
        }
    }

    public override string ToString() => $"{Host}:{Port}";
}
