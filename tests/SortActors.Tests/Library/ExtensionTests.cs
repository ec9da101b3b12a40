using Akka.Actor;
using Akka.Cluster.Sharding;
using Akka.Cluster.Tools.PublishSubscribe;
using Akka.Serialization;
using Akka.Streams;
using HistoSort.Clustering;

namespace HistoSort.Tests.Library;

/// <summary>Each of these extensions makes Akka rebuild its serializers when it starts.</summary>
public sealed class ExtensionTests
{
    private const string HyperionByDefault = """
        akka.actor.serializers.hyperion = "Akka.Serialization.HyperionSerializer, Akka.Serialization.Hyperion"
        akka.actor.serialization-bindings { "System.Object" = hyperion }
        """;

    private const string NoDefault = """
        akka.actor.serialize-messages = off
        akka.actor.serialization-settings.allow-unregistered-types = off
        """;

    private static readonly Row[] s_rows = Row.Random(4000, 200);

    private static readonly Dictionary<string, Action<ActorSystem>> s_extensions = new()
    {
        ["sharding"] = system => ClusterSharding.Get(system),
        ["pubsub"] = system => DistributedPubSub.Get(system),
        ["persistence"] = system => Akka.Persistence.Persistence.Instance.Apply(system),
        ["streams"] = system => system.Materializer(),
    };

    /// <summary>
    /// The first node starts the extensions before the sorter, the second after it, and the third in the middle of a job.
    /// </summary>
    [Theory]
    [InlineData("sharding", ""), InlineData("pubsub", ""), InlineData("persistence", ""), InlineData("streams", "")]
    [InlineData("streams persistence pubsub sharding", HyperionByDefault), InlineData("sharding pubsub persistence streams", NoDefault)]
    public async Task Cluster_jobs_run_whenever_another_extension_starts(string extensions, string host)
    {
        host = $"akka.actor.serialize-messages = off\n{host}";
        await using var cluster = await UserCluster.StartAsync(host, host, host);
        var usual = cluster.Systems[0].Serialization.FindSerializerForType(typeof(object)).GetType();
        StartExtensions(0);
        foreach (var (node, rows) in s_rows.Chunk(1500).Index())
        {
            cluster[node].Register(
                "rows", SortInput.FromNamedShards([new InputShard<Row>($"{node}", rows)], Row.ByKey) with { Codec = Row.Codec });
        }

        StartExtensions(1);
        await using var shards = await cluster[1].LoadAsync(SortInput.FromCluster<Row>("rows"));
        StartExtensions(2);

        Assert.Equal(Row.Sorted(s_rows), await shards.ToArrayAsync());
        Assert.All(cluster.Systems, system => Assert.IsType(usual, system.Serialization.FindSerializerForType(typeof(object))));

        void StartExtensions(int node)
        {
            var (system, before) = (cluster.Systems[node], cluster.Systems[node].Serialization);
            Array.ForEach(extensions.Split(' '), name => s_extensions[name](system));
            Assert.NotSame(before, system.Serialization);
        }
    }

    [Fact]
    public async Task A_host_whose_default_serializer_checks_every_message_runs_jobs_and_carries_a_partitioner()
    {
        using var system = ActorSystem.Create("host", $"{Guest.Config}\n{HyperionByDefault}");
        await using var shards = await Sorter.For(system).LoadAsync(SortInput.From(s_rows, Row.ByKey) with { SplitSize = 500 });
        var partitioner = await shards.PartitionAsync(4);

        var serializer = Assert.IsType<HyperionSerializer>(system.Serialization.FindSerializerFor(partitioner));
        Assert.Equal(partitioner.Splitters, serializer.FromBinary<RangePartitioner<Row>>(serializer.ToBinary(partitioner)).Splitters);
    }

    [Fact]
    public void Starting_the_sorter_keeps_a_serializer_that_the_host_added_by_a_call()
    {
        using var system = UserCluster.Create("");
        var own = new HyperionSerializer((ExtendedActorSystem)system);
        system.Serialization.AddSerializer("own", own);
        system.Serialization.AddSerializationMap(typeof(Row), own);
        Assert.IsNotType<WireSerializer>(system.Serialization.FindSerializerFor(new AskView()));

        Sorter.For(system);

        Assert.Same(own, system.Serialization.FindSerializerFor(s_rows[0]));
        Assert.Equal(s_rows[0], system.Serialization.Deserialize(own.ToBinary(s_rows[0]), own.Identifier, ""));
        Assert.IsType<WireSerializer>(system.Serialization.FindSerializerFor(new AskView()));
    }
}
