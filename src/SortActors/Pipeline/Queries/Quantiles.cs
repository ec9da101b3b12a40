using System.Globalization;

namespace HistoSort.Pipeline.Queries;

/// <summary>What a quantile means, for files and for collections alike.</summary>
internal static class Quantiles
{
    /// <exception cref="SortException">One is not between 0 and 1.</exception>
    public static void Validate(IEnumerable<double> quantiles)
    {
        foreach (var quantile in quantiles.Where(quantile => quantile is not (>= 0 and <= 1)))
        {
            throw new SortException(
                string.Create(CultureInfo.InvariantCulture, $"a quantile must be from 0 to 1, such as 0.99, not {quantile}"));
        }
    }

    /// <summary>The nearest rank, from 0: the first record that has at least this share of all records at or before it.</summary>
    public static long[] Ranks(IEnumerable<double> quantiles, long records) =>
        // In decimal, since 0.07 × 100 is above 7 in binary.
        [.. quantiles.Select(quantile => Math.Max(0, (long)Math.Ceiling((decimal)quantile * records) - 1))];

    /// <summary>How far from its rank an ε-approximate quantile may lie.</summary>
    public static long Tolerance(double epsilon, long records) => (long)(Math.Min(epsilon, 1) * records);
}
