using System.Runtime.InteropServices;
using HistoSort.Platform;

namespace HistoSort.Partitioning.Simulation;

/// <summary>
/// The ranks of samples that are evenly spaced in each sorted shard. Unlike those of random samples, they depend on the layout.
/// </summary>
internal static class RegularSamples
{
    public static ReadOnlySpan<long> Ranks(ShardLayout layout, double rate, long seed, int round)
    {
        var room = (int)(rate * layout.Total) + layout.Shards;
        if (layout.Mixes)
        {
            return Estimate(layout, rate, seed, round, room);
        }

        var ranks = new List<long>(room);
        for (var shard = 0; shard < layout.Shards; shard++)
        {
            foreach (var index in Indexes(layout, rate, new Sampler(seed, round, Sampler.StreamOf(shard))))
            {
                ranks.Add(layout.Rank(shard, index));
            }
        }

        ranks.Sort();
        return CollectionsMarshal.AsSpan(ranks);
    }

    private static IEnumerable<long> Indexes(ShardLayout layout, double rate, Sampler sampler)
    {
        var size = layout.ShardSize;
        for (var index = sampler.Next(0, size, rate, regular: true);
            index < size;
            index = sampler.Next(index + 1, size, rate, regular: true))
        {
            yield return index;
        }
    }

    /// <summary>
    /// Draws each sample's key in (0, 1) as an order statistic of its block. The other keys of its shard count as spread evenly
    /// between the samples, so one sweep over all samples adds up the ranks.
    /// </summary>
    private static ReadOnlySpan<long> Estimate(ShardLayout layout, double rate, long seed, int round, int room)
    {
        List<double> keys = new(room), densityChanges = new(room);
        var random = new SplitMix(seed, round, -1);
        double size = layout.ShardSize, density = 0;
        for (var shard = 0; shard < layout.Shards; shard++)
        {
            (long Index, double Key, double Density) last = (-1, 0, 0);
            foreach (var index in Indexes(layout, rate, new Sampler(seed, round, Sampler.StreamOf(shard))).Append(layout.ShardSize))
            {
                var key = 1.0;
                if (index < layout.ShardSize)
                {
                    var (_, start, length) = layout.BlockAt(index);
                    var (lowIndex, low) = last.Index >= start ? (last.Index, last.Key) : (start - 1, start / size);
                    var below = Gamma(index - lowIndex, ref random);
                    key = low + ((((start + length) / size) - low) * below / (below + Gamma(start + length - index, ref random)));
                }

                var between = key > last.Key ? (index - last.Index - 1) / (key - last.Key) : 0;
                if (last.Index < 0)
                {
                    density += between;
                }
                else
                {
                    keys.Add(last.Key);
                    densityChanges.Add(between - last.Density);
                }

                last = (index, key, between);
            }
        }

        return Sweep(CollectionsMarshal.AsSpan(keys), CollectionsMarshal.AsSpan(densityChanges), density, layout.Total);
    }

    /// <summary>Sorts the keys and overwrites each with its rank.</summary>
    private static Span<long> Sweep(Span<double> keys, Span<double> densityChanges, double density, long total)
    {
        keys.Sort(densityChanges);
        var ranks = MemoryMarshal.Cast<double, long>(keys);
        double unsampled = 0, previous = 0;
        for (var i = 0; i < keys.Length; i++)
        {
            unsampled += Math.Max(0, density) * (keys[i] - previous);
            density += densityChanges[i];
            previous = keys[i];
            ranks[i] = i + Math.Min((long)unsampled, total - keys.Length);
        }

        return ranks;
    }

    /// <summary>The sum of <paramref name="count"/> exponential gaps, by the Wilson–Hilferty approximation.</summary>
    private static double Gamma(long count, ref SplitMix random)
    {
        var normal = Math.Sqrt(-2 * Math.Log(random.NextUnit())) * Math.Cos(Math.Tau * random.NextUnit());
        var root = Math.Max(0.1, 1 - (1.0 / (9 * count)) + (normal / (3 * Math.Sqrt(count))));
        return count * root * root * root;
    }
}
