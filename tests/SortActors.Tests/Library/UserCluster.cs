using Akka.Actor;
using Akka.Cluster;

namespace HistoSort.Tests.Library;

/// <summary>A user's own Akka.Cluster on loopback. Each node's own configuration is laid over <see cref="Guest.Config"/>.</summary>
internal sealed class UserCluster : IAsyncDisposable
{
    private const string Config = """
        akka.actor.provider = cluster
        akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }
        akka.remote.flush-wait-on-shutdown = 100ms
        akka.cluster { gossip-interval = 50ms, leader-actions-interval = 50ms, periodic-tasks-initial-delay = 10ms }
        akka.cluster.downing-provider-class = ""
        akka.coordinated-shutdown.run-by-actor-system-terminate = off
        histosort.parallelism = 2
        """;

    private UserCluster(ActorSystem[] systems) => Systems = systems;

    public ActorSystem[] Systems { get; }

    public Sorter this[int node] => Sorter.For(Systems[node]);

    public static ActorSystem Create(string own) => ActorSystem.Create("platform", $"{Guest.Config}\n{Config}\n{own}");

    public static async Task<UserCluster> StartAsync(params string[] nodes)
    {
        var systems = Array.ConvertAll(nodes, Create);
        var members = Array.ConvertAll(systems, Cluster.Get);
        await members[0].JoinAsync(members[0].SelfAddress);
        Array.ForEach(members[1..], member => member.Join(members[0].SelfAddress));
        await Guest.UntilAsync(() =>
            members.All(member => member.State.Members.Count(other => other.Status == MemberStatus.Up) == nodes.Length));
        return new UserCluster(systems);
    }

    public string Name(int node) => $"127.0.0.1:{Cluster.Get(Systems[node]).SelfAddress.Port}";

    public async ValueTask DisposeAsync() => await Task.WhenAll(Systems.Select(system => system.Terminate()));
}
