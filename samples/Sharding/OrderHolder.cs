using System.Collections.Concurrent;
using System.Collections.Immutable;
using Akka;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;

namespace ShardedOrders;

/// <summary>Asks an entity for its <see cref="Holding"/>, and so starts it if it is not running.</summary>
internal sealed record Count;

internal sealed record Holding(int Orders, string Node);

/// <summary>Tells an entity to send its orders to the entities of another type.</summary>
internal sealed record CopyTo(string EntityType);

/// <summary>An entity that holds orders.</summary>
internal sealed class OrderHolder : ReceiveActor
{
    // Stands for the journal or database from which an entity recovers, on whichever node it starts.
    private static readonly ConcurrentDictionary<string, ImmutableList<Order>> s_database = new();

    private readonly string _name;
    private readonly ConcurrentDictionary<string, ImmutableList<Order>> _running;

    /// <param name="name">The entity's type and id.</param>
    /// <param name="running">
    /// Where this node's entities show their orders. The lists are immutable, so a job can read them at any time.
    /// </param>
    public OrderHolder(string name, ConcurrentDictionary<string, ImmutableList<Order>> running)
    {
        (_name, _running) = (name, running);
        running[name] = s_database.GetValueOrDefault(name, []);
        Receive<Order>(order =>
        {
            s_database[name] = running[name] = running[name].Add(order);
            Sender.Tell(Done.Instance);
        });
        Receive<Count>(_ => Sender.Tell(new Holding(running[name].Count, Cluster.Get(Context.System).SelfAddress.HostPort())));
        ReceiveAsync<CopyTo>(async copy =>
        {
            var region = ClusterSharding.Get(Context.System).ShardRegion(copy.EntityType);
            await Task.WhenAll(running[name].Select(order => region.Ask<Done>(order)));
            Sender.Tell(Done.Instance);
        });
    }

    protected override void PostStop() => _running.TryRemove(_name, out _);
}
