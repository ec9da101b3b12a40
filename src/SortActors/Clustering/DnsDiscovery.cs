using Akka.Discovery;

namespace HistoSort.Clustering;

/// <summary>The default method of Akka.Discovery here, which has none for DNS itself: every address of a name.</summary>
internal sealed class DnsDiscovery : ServiceDiscovery
{
    public override async Task<Resolved> Lookup(Lookup lookup, TimeSpan resolveTimeout) => new(
        lookup.ServiceName,
        (await HostPort.ResolveAllAsync(lookup.ServiceName, default).ConfigureAwait(false)).Select(ip => new ResolvedTarget($"{ip}")));
}
