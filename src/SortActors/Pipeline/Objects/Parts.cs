using HistoSort.Partitioning;

namespace HistoSort.Pipeline.Objects;

internal static class Parts
{
    /// <summary>Refuses at once what would otherwise fail after the load.</summary>
    public static void Validate(int parts, PartitionOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(parts, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(parts, SortJob.MaxParts);
        SplitterSearch.Validate(parts, options);
    }
}
