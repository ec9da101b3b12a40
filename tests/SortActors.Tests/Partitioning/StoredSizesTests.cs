using HistoSort.Partitioning;

namespace HistoSort.Tests.Partitioning;

public sealed class StoredSizesTests
{
    [Fact]
    public void A_few_trials_find_even_files_however_the_compression_varies()
    {
        const long Bytes = 1L << 30, Empty = 500;
        for (var seed = 0; seed < 300; seed++)
        {
            // Stretches of records whose ratios differ by up to a thousand times.
            var random = new Random(seed);
            double[] edges = [0, .. Enumerable.Range(0, random.Next(8)).Select(_ => random.NextDouble() * Bytes).Order(), Bytes];
            var ratios = Array.ConvertAll(edges, _ => Math.Pow(0.001, random.NextDouble()));
            long Stored(long from, long to) => Empty + (long)Enumerable.Range(0, edges.Length - 1)
                .Sum(i => ratios[i] * Math.Max(0, Math.Min(to, edges[i + 1]) - Math.Max(from, edges[i])));
            var size = Stored(0, Bytes) / random.Next(3, 200);
            var sizes = new StoredSizes(new Rank(Bytes / 100, Bytes), size, Empty, ratio: null);
            List<(long Bytes, long Stored)> Files() =>
                [.. sizes.Cuts().Prepend(0).Zip(sizes.Cuts().Append(Bytes), (from, to) => (to - from, Stored(from, to)))];

            for (var trial = 0; trial < StoredSizes.MostTrials && !sizes.IsSettled; trial++)
            {
                sizes.Learn(Files());
            }

            Assert.True(Files().TrueForAll(file => Math.Abs(file.Stored - size) <= size / 4), $"seed {seed}");
        }
    }
}
