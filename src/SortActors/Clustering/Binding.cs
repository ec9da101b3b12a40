using System.Net;
using System.Net.Sockets;

namespace HistoSort.Clustering;

/// <summary>Where a process listens and what it advertises. Whatever is null comes from the configuration.</summary>
internal sealed record Binding
{
    public string? Host { get; init; }

    public int? Port { get; init; }

    public string? BindHost { get; init; }

    public int? BindPort { get; init; }

    public int? DirectPort { get; init; }

    /// <summary>Fills everything in, and refuses to leave loopback unless that is allowed.</summary>
    public async Task<Addresses> ResolveAsync(ClusterConfig config, CancellationToken cancellation)
    {
        // Under another method of discovery a name is that of a service, which means nothing to DNS.
        var byDns = config.Hocon.GetString("akka.discovery.method") == "dns";
        var hosts = config.Contacts.Where(contact => byDns || IPAddress.TryParse(contact.Host, out _)).ToArray();
        var contacts = await Task.WhenAll(hosts.Select(contact => HostPort.ResolveAsync(contact.Host, cancellation))).ConfigureAwait(false);
        var outside = Array.FindIndex(contacts, ip => ip is not null && !IPAddress.IsLoopback(ip));
        if (outside >= 0 && !config.AllowsNetwork)
        {
            throw ClusterConfig.NotLoopback(hosts[outside].Host);
        }

        var advertised = Host ?? Configured(config, "public-hostname");
        var bindHost = BindHost ?? Host ?? Configured(config, "hostname");

        // A member outside loopback may start before its seed has a name.
        if (Array.IndexOf(contacts, null) is >= 0 and var unknown
            && (!config.AllowsNetwork || (bindHost is null && contacts.All(ip => ip is null))))
        {
            throw new SortException($"cannot reach the cluster: the host '{hosts[unknown].Host}' is unknown; check its name");
        }

        var toContact = outside >= 0 ? SourceFor(contacts[outside]!) : null;
        var bound = bindHost is null
            ? toContact ?? (contacts.Contains(IPAddress.IPv6Loopback) ? IPAddress.IPv6Loopback : IPAddress.Loopback)
            : await HostPort.ResolveAsync(HostPort.Canonical(bindHost), cancellation).ConfigureAwait(false)
                ?? throw new SortException($"cannot listen on '{bindHost}': the host is unknown; check its name, or give --bind-host");
        var host = HostPort.Canonical(advertised ?? bindHost ?? bound.ToString());
        if (!config.AllowsNetwork && !(IPAddress.IsLoopback(bound) && await IsLoopbackAsync(host, cancellation).ConfigureAwait(false)))
        {
            throw ClusterConfig.NotLoopback(IPAddress.IsLoopback(bound) ? host : bindHost!);
        }

        if (toContact is not null && advertised is null && IPAddress.IsLoopback(bound))
        {
            throw new SortException(
                $"{hosts[outside]} cannot reach this process on loopback; give --host, such as --host {toContact}");
        }

        return new Addresses(
            new IPEndPoint(bound, BindPort ?? Port ?? config.Port($"{ClusterConfig.Tcp}.port")),
            host is "0.0.0.0" or "[::]" ? HostPort.Canonical(toContact?.ToString() ?? Dns.GetHostName()) : host,
            Port ?? config.Port($"{ClusterConfig.Tcp}.public-port"),
            DirectPort ?? (config.Switch("direct.enabled") ? config.DirectPort("port") : null));
    }

    private static string? Configured(ClusterConfig config, string key) =>
        config.Checked(key, () => config.Hocon.GetString($"{ClusterConfig.Tcp}.{key}")) is { Length: > 0 } host ? host : null;

    private static async Task<bool> IsLoopbackAsync(string host, CancellationToken cancellation) =>
        await HostPort.ResolveAsync(host, cancellation).ConfigureAwait(false) is { } ip && IPAddress.IsLoopback(ip);

    /// <summary>Asks the routing table. Connecting a UDP socket sends nothing.</summary>
    private static IPAddress SourceFor(IPAddress peer)
    {
        try
        {
            using var socket = new Socket(peer.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(peer, 1);
            return ((IPEndPoint)socket.LocalEndPoint!).Address;
        }
        catch (SocketException error)
        {
            throw new SortException($"cannot reach the cluster at {peer}: {error.Message}; check the address and the network", error);
        }
    }
}

/// <summary>A <see cref="Binding"/>, resolved.</summary>
/// <param name="Bound">Akka's port; 0 takes a free one.</param>
/// <param name="Host">The advertised host.</param>
/// <param name="Port">The advertised port, or 0 for the bound one.</param>
/// <param name="DirectPort">The bound second port: 0 for a free one, null for none.</param>
internal sealed record Addresses(IPEndPoint Bound, string Host, int Port, int? DirectPort);
