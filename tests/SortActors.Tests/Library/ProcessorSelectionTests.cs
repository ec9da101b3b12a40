using System.Collections.Concurrent;
using Akka.Actor;

namespace HistoSort.Tests.Library;

/// <summary>Users' fault tests rely on <see cref="Sorter.Processors"/>, wherever the actors live.</summary>
public sealed class ProcessorSelectionTests
{
    private static readonly Row[] s_rows = Row.Random(2000, 100);

    [Fact]
    public async Task It_selects_the_processors_of_a_local_job_while_it_lasts()
    {
        using var guest = new Guest();
        await using (await guest.LoadAsync(Held.ByKey, s_rows))
        {
            await AssertSelectsAsync(guest.System, 3);
        }

        await Guest.UntilAsync(() => guest.Sorter.Processors.ResolveOne(Guest.Patience).ContinueWith(found => found.IsFaulted).Result);
    }

    [Fact]
    public async Task It_selects_each_nodes_own_processors_of_a_cluster_job()
    {
        await using var cluster = await UserCluster.StartAsync("", "");
        for (var node = 0; node < 2; node++)
        {
            InputShard<Row>[] own = [new($"shard{node}", s_rows)];
            cluster[node].Register("rows", Guest.As(Held.EncodedByKey, SortInput.FromNamedShards(own, Row.ByKey)) with { SplitSize = 100 });
        }

        await using var shards = await cluster[0].LoadAsync(SortInput.FromCluster<Row>("rows"));

        await Task.WhenAll(cluster.Systems.Select(system => AssertSelectsAsync(system, 2)));
    }

    private static async Task AssertSelectsAsync(ActorSystem system, int processors)
    {
        ConcurrentDictionary<IActorRef, bool> found = [];
        var listener = system.ActorOf(Props.Create(() => new Listener(found)));
        await Guest.UntilAsync(() =>
        {
            Sorter.For(system).Processors.Tell(new Identify(0), listener);
            return found.Count >= processors;
        });

        Assert.Equal(processors, found.Count);
        Assert.All(found.Keys, actor => Assert.StartsWith("processor-", actor.Path.Name));
    }

    private sealed class Listener(ConcurrentDictionary<IActorRef, bool> found) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            if (message is ActorIdentity { Subject: { } actor })
            {
                found[actor] = true;
            }
        }
    }
}
