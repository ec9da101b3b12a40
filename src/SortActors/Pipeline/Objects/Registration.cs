using HistoSort.Pipeline.Seams;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Records.Objects.Json;
using HistoSort.Records.Objects.Keys;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>What a node knows under a name. Only the name crosses the wire, never the code.</summary>
internal abstract class Registration
{
    /// <summary>Makes this node's share of a job from <see cref="ClusterObjectPlan{T}.Describe"/>'s bytes.</summary>
    public abstract IWorkload Open(BinaryReader description, NodeResources resources);
}

/// <param name="name">The name.</param>
/// <param name="node">This node's address, which names the shards that have no name.</param>
/// <param name="input">This node's shards, the order and the codec.</param>
/// <param name="sink">Takes the parts that this node owns.</param>
internal sealed class Registration<T>(string name, string node, SortInput<T> input, PartSink<T>? sink) : Registration
{
    // Each split names its shard, and must fit one message.
    private const int LongestShardName = 16_000;

    public string Name => name;

    public string Node => node;

    /// <summary>The shards' names, if they can be told without running the user's code.</summary>
    public IEnumerable<string>? ShardNames => input.AreShardsListed ? input.Shards.Select(NameOf) : null;

    public Ordering<T> Order { get; } = Ordering<T>.Of(input.Order);

    public IRecordCodec<T> Codec => input.Codec!;

    public PartSink<T> Sink =>
        sink ?? throw new SortException($"'{name}' was registered with no sink; give Register one on every node of the role");

    /// <summary>As much of the order as nodes can compare: enough to catch one that runs another version of it.</summary>
    public string Signature =>
        $"{typeof(T).ShortName()} by "
        + $"{string.Join(", ", Order.Keys.Select(Describe))}";

    public override IWorkload Open(BinaryReader description, NodeResources resources)
    {
        var expected = description.ReadString();
        if (expected != Signature)
        {
            throw new SortException(
                $"'{name}' orders {Signature} here, but {expected} where the job was started; register the same ordering on every node");
        }

        var (blockRecords, batchBytes, limit) = (description.ReadInt32(), description.ReadInt32(), description.ReadInt32());
        var options = new ReadOptions<T>(Order, Codec, blockRecords, batchBytes / 2, new JobActivity())
        {
            Limit = limit > 0 ? limit : null,
            OnCluster = true,
        };
        var shards = new Dictionary<string, ShardReader<T>>();
        foreach (var shard in input.Shards)
        {
            var key = NameOf(shard, shards.Count);
            if (!shards.TryAdd(key, new ShardReader<T>(shard.Listed(), $"shard '{key}'", options)))
            {
                throw new SortException($"'{name}' has two shards named '{shard.Name}'; give each its own name");
            }
        }

        var storage = new RunStorage(resources.Memory, resources.TempDirectories, batchBytes, resources.CompressTemp);
        return new NodeWorkload<T>(this, shards, options.Activity, storage, resources.Driver);
    }

    private static string Describe(SortKey<T> key) =>
        key.Type.ShortName() + (key.IsBinary ? "" : " compared") + (key.Descending ? " descending" : "")
        + (key.NullsGreatest ? " with nulls greatest" : "");

    private string NameOf(InputShard<T> shard, int index) => shard.Name.Length switch
    {
        0 => $"{node}#{index:D10}",
        <= LongestShardName => shard.Name,
        _ => throw new SortException($"'{name}' has a shard whose name is past the limit of {LongestShardName} characters; shorten it"),
    };
}
