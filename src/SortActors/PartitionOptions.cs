namespace HistoSort;

/// <summary>How the splitters are searched for. Every strategy gives the same sorted records.</summary>
public enum PartitionStrategy
{
    /// <summary>Histogram Partitioning with the sample budget that takes the least time.</summary>
    Auto,

    /// <summary>Histogram Partitioning with the paper's sampling ratio.</summary>
    Paper,

    /// <summary>Histogram sort with sampling: a fixed budget a round.</summary>
    Hss,

    /// <summary>The same number of samples from each open interval.</summary>
    HykSort,

    /// <summary>One histogram of an oversampled set, grouped greedily. May miss the balance.</summary>
    Ams,

    /// <summary>One round of random samples. May miss the balance.</summary>
    Sample,

    /// <summary>One round of evenly spaced samples. May miss the balance.</summary>
    Regular,
}

/// <summary>What the parts have equal amounts of.</summary>
public enum Balance
{
    /// <summary>Records.</summary>
    Records,

    /// <summary>Bytes, to within one record.</summary>
    Bytes,
}

/// <summary>How the sorted records are divided into parts.</summary>
public sealed record PartitionOptions
{
    /// <summary>No part holds more than ⌈(1+ε)N/p⌉. With 0, the default, sizes differ by at most one.</summary>
    public double Epsilon { get; init; }

    /// <summary>What is evened out.</summary>
    public Balance Balance { get; init; }

    /// <summary>Keeps equal keys in one part, at the cost of balance.</summary>
    public bool KeepKeys { get; init; }

    /// <summary>The partitioner.</summary>
    public PartitionStrategy Strategy { get; init; }

    /// <summary>Samples for each part in a round, in place of the strategy's own budget.</summary>
    public double? SamplesPerPart { get; init; }

    /// <summary>1, or 2 to find the splitters between groups of parts first and then inside each group.</summary>
    public int Levels { get; init; } = 1;

    /// <summary>Seeds the sampling. It never changes the sorted records, nor any part at ε = 0.</summary>
    public long Seed { get; init; }
}
