using HistoSort.Platform;
using HistoSort.Storage.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>The shards that a node holds for a job, as it tells the driver.</summary>
/// <param name="Node">The node's address.</param>
/// <param name="Shards">Its shards.</param>
internal sealed record Inventory(string Node, ShardInfo[] Shards)
{
    public static Inventory Read(byte[] bytes)
    {
        var reader = BinaryIo.Reader(bytes);
        return new Inventory(
            reader.ReadString(),
            reader.ReadList(() =>
                new ShardInfo(reader.ReadString(), reader.ReadInt32() is >= 0 and var count ? count : null, reader.ReadBoolean())));
    }

    /// <summary>All nodes' shards in the order of their names. Those of one name are copies, and become one.</summary>
    /// <exception cref="SortException">Two copies differ in length.</exception>
    public static ShardInfo[] Join(IEnumerable<Inventory> nodes) =>
    [
        .. nodes.SelectMany((inventory, node) => inventory.Shards.Select(shard => (Node: node, Shard: shard)))
            .GroupBy(copy => copy.Shard.Name).OrderBy(copies => copies.Key, StringComparer.Ordinal).Select(copies => Join([.. copies])),
    ];

    public static SortException CopiesDiffer(string shard) =>
        new($"the copies of shard '{shard}' differ; shards of one name must hold the same records in the same order on every node");

    public byte[] ToBytes() => BinaryIo.ToBytes(writer =>
    {
        writer.Write(Node);
        writer.WriteList(Shards, shard =>
        {
            writer.Write(shard.Name);
            writer.Write(shard.Count ?? -1);
            writer.Write(shard.Repeatable);
        });
    });

    private static ShardInfo Join((int Node, ShardInfo Shard)[] copies)
    {
        var first = copies[0].Shard;
        if (copies.Select(copy => copy.Shard.Count).OfType<int>().Distinct().Count() > 1)
        {
            throw CopiesDiffer(first.Name);
        }

        var isList = copies.All(copy => copy.Shard.Count is not null);
        return new ShardInfo(first.Name, isList ? first.Count : null, copies.Length > 1 || first.Repeatable)
        {
            Nodes = [.. copies.Select(copy => copy.Node)],
        };
    }
}
