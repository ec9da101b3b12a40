using System.Globalization;
using HistoSort.Partitioning.Strategies;

namespace HistoSort.Partitioning;

/// <summary>Starts a search for the splitters between parts, or for the keys at given ranks.</summary>
internal static class SplitterSearch
{
    /// <summary>A smaller budget needs thousands of rounds.</summary>
    private const double FewestSamplesPerPart = 0.1;

    /// <summary>
    /// Searches for the splitters between parts, or for each <paramref name="every"/>th of them. Records
    /// that have no size are balanced by count.
    /// </summary>
    public static ISplitterSearch<TKey> ForParts<TKey>(Rank total, int parts, PartitionOptions options, SearchCosts costs, int every = 1)
    {
        Validate(parts, options);
        var groupSize = options.Levels == 2 ? (int)Math.Ceiling(Math.Sqrt(parts)) : 1;
        return new HistogramSearch<TKey>(
            new PartTargets(total, parts, options, every), Partitioners.For(options, costs), groupSize, costs.MaxSamples);
    }

    /// <summary>Searches for the exact splitters between parts of the first <paramref name="records"/>, which are not all.</summary>
    public static ISplitterSearch<TKey> ForFirst<TKey>(Rank total, long records, int parts, PartitionOptions options, SearchCosts costs) =>
        ForRanks<TKey>(
            total, [.. Enumerable.Range(1, parts - 1).Select(j => PartTargets.IdealStart(records, parts, j))], 0, options, costs);

    /// <summary>Searches for a key within <paramref name="tolerance"/> records of each of the ascending <paramref name="ranks"/>.</summary>
    public static ISplitterSearch<TKey> ForRanks<TKey>(
        Rank total, IReadOnlyList<long> ranks, long tolerance, PartitionOptions options, SearchCosts costs, bool inBytes = false)
    {
        Validate(1, options);

        // The tolerance is a promise, which one round cannot keep.
        var partitioner = Partitioners.For(PromisesBalance(options.Strategy) ? options : new PartitionOptions(), costs);
        return new HistogramSearch<TKey>(new RankTargets(total, ranks, tolerance, inBytes), partitioner, 1, costs.MaxSamples);
    }

    /// <summary>Whether the strategy goes on until the parts are within ε.</summary>
    public static bool PromisesBalance(PartitionStrategy strategy) =>
        strategy is not (PartitionStrategy.Ams or PartitionStrategy.Sample or PartitionStrategy.Regular);

    /// <summary>⌈(1+ε)N/p⌉: a larger part misses the balance.</summary>
    public static long PartLimit(long total, int parts, double epsilon) =>
        (long)Math.Min(total, Math.Ceiling((total + PartTargets.Slack(total, parts, epsilon)) / parts));

    /// <exception cref="SortException">An option is out of range.</exception>
    public static void Validate(int parts, PartitionOptions options)
    {
        Require(parts >= 1, "the number of parts", "at least 1", parts);
        Require(double.IsFinite(options.Epsilon) && options.Epsilon >= 0, "epsilon", "a number from 0 up, such as 0.02", options.Epsilon);
        Require(options.Levels is 1 or 2, "levels", "1 or 2", options.Levels);
        Require(
            options.Strategy is >= PartitionStrategy.Auto and <= PartitionStrategy.Regular,
            "the strategy",
            "auto, paper, hss, hyksort, ams, sample or regular",
            (int)options.Strategy);
        Require(options.Balance is Balance.Records or Balance.Bytes, "the balance", "records or bytes", (int)options.Balance);
        if (options.SamplesPerPart is { } samples)
        {
            Require(double.IsFinite(samples) && samples >= FewestSamplesPerPart, "samples per part", "a number from 0.1 up", samples);
        }
    }

    private static void Require(bool holds, string option, string allowed, double value)
    {
        if (!holds)
        {
            throw new SortException(string.Create(CultureInfo.InvariantCulture, $"{option} must be {allowed}, not {value}"));
        }
    }
}
