using System.Globalization;
using HistoSort.Platform;

namespace HistoSort.Partitioning.Simulation;

/// <summary>Trials of the splitter search with p processors and p parts.</summary>
/// <param name="Parts">The paper's p.</param>
/// <param name="Partition">The search's options. Each trial derives a seed of its own from this one's.</param>
internal sealed record Experiment(int Parts, PartitionOptions Partition)
{
    public const long VirtualKeysPerPart = 1 << 21;
    public const int MostParts = 1 << 22;
    public const int MostTrials = 100_000;

    private const long MostKeysPerPart = 1L << 40;

    public long KeysPerPart { get; init; } = VirtualKeysPerPart;

    public int Trials { get; init; } = 1;

    public KeyLayout Layout { get; init; }

    public long Keys => Parts * KeysPerPart;

    /// <exception cref="SortException">A number is out of range.</exception>
    public void Validate()
    {
        SplitterSearch.Validate(Parts, Partition);
        Require("the number of parts", Parts, MostParts);
        Require("keys per part", KeysPerPart, MostKeysPerPart);
        Require("the number of trials", Trials, MostTrials);
    }

    /// <summary>The keys and the options of one trial.</summary>
    public (ShardLayout Layout, PartitionOptions Options) Prepare(int trial)
    {
        var seed = (long)new SplitMix(Partition.Seed, trial, 0).Next();
        return (new ShardLayout(Layout, Parts, KeysPerPart, seed), Partition with { Seed = seed });
    }

    public static void Require(string name, long value, long most)
    {
        if (value < 1 || value > most)
        {
            throw new SortException(string.Create(CultureInfo.InvariantCulture, $"{name} must be from 1 to {most:N0}, not {value:N0}"));
        }
    }
}
