using HistoSort.Partitioning.Simulation;

namespace HistoSort.Tests.Simulation;

public class LayoutTests
{
    [Fact]
    public void A_layouts_ranks_are_those_of_its_sorted_keys()
    {
        foreach (var kind in Enum.GetValues<KeyLayout>())
        {
            foreach (var (processors, size) in new[] { (1, 9), (2, 1), (7, 2), (16, 64), (37, 101) })
            {
                var layout = new ShardLayout(kind, processors, size, seed: size);
                var sorted = Enumerable.Range(0, layout.Shards)
                    .SelectMany(shard => Keys(layout, shard).Order().Select((key, index) => (key, shard, index))).Order().ToArray();

                Assert.Equal(processors * size, sorted.Length);
                Assert.All(sorted, entry => Assert.InRange(entry.key, 0, ShardLayout.KeyRange - 1));
                Assert.True(
                    layout.Mixes || sorted.Select((entry, rank) => layout.Rank(entry.shard, entry.index) == rank).All(same => same),
                    $"{kind} on {processors}");
            }
        }
    }

    [Fact]
    public void The_hard_input_gives_each_processor_one_random_subinterval_of_each_part()
    {
        var layout = new ShardLayout(KeyLayout.LowerBound, 100, 50, seed: 1);
        var cells = Enumerable.Range(0, 100).Select(shard => Cells(layout, shard, 10 * 100).Distinct().ToArray()).ToArray();

        Assert.All(cells, held => Assert.Equal(Enumerable.Range(0, 10), held.Select(cell => cell / 100)));
        Assert.Equal(Enumerable.Range(0, 1000), cells.SelectMany(held => held).Order());
        Assert.All(cells, held => Assert.True(held.Select(cell => cell % 100).Distinct().Count() > 5));
    }

    [Fact]
    public void The_classic_layouts_have_their_shapes()
    {
        Assert.Equal(
            [1, 3, 0, 2],
            Enumerable.Range(0, 4).Select(shard => Cells(new ShardLayout(KeyLayout.Staggered, 4, 8, 1), shard, 4).Distinct().Single()));
        Assert.Equal([0, 0, 1, 1, 2, 2, 3, 3], Cells(new ShardLayout(KeyLayout.BucketSorted, 4, 8, 1), 2, 4));
        Assert.Equal([0, 0, 0, 0, 1, 1, 2, 3], Keys(new ShardLayout(KeyLayout.HeavyDuplicates, 4, 8, 1), 2));
        Assert.Equal(32, new ShardLayout(KeyLayout.OneProcessor, 4, 8, 1).ShardSize);
    }

    private static IEnumerable<long> Keys(ShardLayout layout, int shard) =>
        Enumerable.Range(0, (int)layout.ShardSize).Select(index => layout.KeyAt((shard * layout.ShardSize) + index));

    private static IEnumerable<int> Cells(ShardLayout layout, int shard, int cells) =>
        Keys(layout, shard).Select(key => (int)(key / (ShardLayout.KeyRange / cells)));
}
