using System.CommandLine;

namespace HistoSort.Host.Flags;

/// <summary>The options of the splitter search.</summary>
internal sealed class SearchFlags(Command command)
{
    private const string Strategies = "auto, paper, hss, hyksort, ams, sample, regular";

    private readonly Option _epsilon = command.AddValue(
        "--epsilon", null, "E", "Accept ranks that are off by this share, for fewer rounds (default 0: exact)");
    private readonly Option _strategy = command.AddValue("--strategy", null, "NAME", $"The partitioner: {Strategies}");
    private readonly Option _samples = command.AddValue("--samples-per-part", null, "N", "Samples for each part in a round");
    private readonly Option _levels = command.AddValue(
        "--levels", null, "1|2", "With 2, find splitters between groups first, then inside each");

    public PartitionOptions Read(ParseResult parsed) => new()
    {
        Epsilon = parsed.Number(_epsilon, value => value >= 0, "a number from 0 up, such as 0.02") ?? 0,
        Strategy = parsed.Choice(_strategy, Strategies, PartitionStrategy.Auto),
        SamplesPerPart = parsed.Number(_samples, value => value >= 0.1, "a number from 0.1 up"),
        Levels = parsed.Integer(_levels, least: 1, most: 2) ?? 1,
    };
}
