using HistoSort.Sorting.Memory;

namespace HistoSort.Tests.Kernels;

public sealed class SlabPoolTests
{
    [Theory, InlineData(1), InlineData(2), InlineData(3), InlineData(40)]
    public void Segments_of_any_size_and_lifetime_keep_their_bytes_and_the_budget(int megabytes)
    {
        var (random, budget) = (new Random(megabytes), new MemoryBudget(megabytes * 3_000_000));
        var (pool, live) = (new SlabPool(budget), new List<(Segment Segment, byte Fill)>());
        var bytes = new byte[2 << 20];
        for (var step = 0; step < 2000; step++)
        {
            var length = random.Next(1 << random.Next(22));
            if (random.Next(40) >= live.Count && pool.TryAllocate(length, transient: random.Next(4) > 0) is { } segment)
            {
                bytes.AsSpan(0, length).Fill((byte)step);
                segment.Write(0, bytes.AsSpan(0, length));
                live.Add((segment, (byte)step));
            }
            else if (live.Count > 0)
            {
                CheckAndFree(random.Next(live.Count));
            }

            Assert.InRange(budget.Used, live.Sum(one => one.Segment.Length), budget.Limit);
        }

        pool.Dispose();
        while (live.Count > 0)
        {
            CheckAndFree(0);
        }

        Assert.Equal(0, budget.Used);

        void CheckAndFree(int index)
        {
            var read = bytes.AsSpan(0, (int)live[index].Segment.Length);
            live[index].Segment.Read(0, read);
            Assert.False(read.ContainsAnyExcept(live[index].Fill));
            live[index].Segment.Dispose();
            live.RemoveAt(index);
        }
    }

    [Fact]
    public void An_idle_pool_leaves_most_of_the_budget_to_other_jobs()
    {
        var budget = new MemoryBudget(128 << 20);
        using var pool = new SlabPool(budget);

        Enumerable.Range(0, 200).Select(_ => pool.TryAllocate(500_000, transient: true)!).ToList().ForEach(segment => segment.Dispose());

        Assert.InRange(budget.Used, 1, budget.Limit / 10);
    }

    [Fact]
    public unsafe void Transient_memory_is_used_again_until_a_run_needs_its_share_of_the_budget()
    {
        using var pool = new SlabPool(new MemoryBudget(5 << 20));
        var first = pool.TryAllocate(1000, transient: true)!;
        first.Write(0, [42]);
        first.Dispose();

        var second = pool.TryAllocate(2000, transient: true)!;
        Assert.Equal(42, *second.Pointer);
        Assert.Null(pool.TryAllocate(3 << 20, transient: false));
        second.Dispose();

        using var run = pool.TryAllocate(3 << 20, transient: false);
        Assert.NotNull(run);
    }
}
