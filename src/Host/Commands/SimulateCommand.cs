using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using HistoSort.Actors.Driver;
using HistoSort.Host.Flags;
using HistoSort.Host.Terminal;
using HistoSort.Partitioning.Simulation;
using HistoSort.Tools.Simulation;

namespace HistoSort.Host.Commands;

/// <summary><c>histosort simulate</c>: measures the splitter search.</summary>
internal sealed class SimulateCommand(Command command)
{
    private const string Layouts = "uniform, lower-bound, staggered, bucket-sorted, one-processor, heavy-duplicates";

    private readonly Option _parts = command.AddValue("--parts", "-p", "P", "Parts, and as many processors (default 1024)");
    private readonly SearchFlags _search = new(command);
    private readonly Option _trials = command.AddValue("--trials", null, "T", "Searches to run (default 5, or 1 with --actors)");
    private readonly Option _keys = command.AddValue(
        "--keys-per-part", null, "N", "Keys in a part (default 2097152, or 1024 with --actors)");
    private readonly Option _layout = command.AddValue("--layout", null, "NAME", $"How keys lie on the processors: {Layouts}");
    private readonly Option _seed = command.AddValue("--seed", null, "N", "Seeds the keys and the samples (default 0)");
    private readonly Option _actors = command.AddSwitch("--actors", null, "Run real actors on real keys, in place of virtual shards");
    private readonly Option _json = command.AddSwitch("--json", null, "Print the result as JSON");

    public static Command Create()
    {
        var command = new Command("simulate", "Measure a partitioner's rounds, samples and balance, with no input file");
        command.SetAction(new SimulateCommand(command).RunAsync);
        return command;
    }

    private static string Spelling(Enum value) => value is PartitionStrategy
        ? value.ToString().ToLowerInvariant()
        : JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    private static void WriteText(Outcome outcome, bool actors)
    {
        var (experiment, options) = (outcome.Experiment, outcome.Experiment.Partition);
        var keys = actors ? "real" : "virtual";
        Console.WriteLine($"""
            strategy          {Spelling(options.Strategy)}, epsilon {options.Epsilon}{(options.Levels == 2 ? ", two levels" : "")}
            parts             {experiment.Parts:N0} of {experiment.KeysPerPart:N0} {keys} keys, {Spelling(experiment.Layout)}
            trials            {experiment.Trials:N0}
            rounds            median {outcome.MedianRounds}, most {outcome.MaxRounds}
            samples a part    {outcome.SamplesPerPart:0.##}
            worst imbalance   {outcome.WorstImbalance:0.######}

            The median trial:
            round     samples  open splitters
            """);
        foreach (var (index, round) in outcome.Median.Rounds.Index())
        {
            Console.WriteLine($"{index + 1,5}{round.Samples,12:N0}{round.Open,16:N0}");
        }
    }

    private static void WriteJson(Outcome outcome, bool actors)
    {
        var (experiment, options, rounds) = (outcome.Experiment, outcome.Experiment.Partition, outcome.Median.Rounds);
        var result = new JsonObject
        {
            ["version"] = 1,
            ["strategy"] = Spelling(options.Strategy),
            ["parts"] = experiment.Parts,
            ["epsilon"] = options.Epsilon,
            ["levels"] = options.Levels,
            ["layout"] = Spelling(experiment.Layout),
            ["keysPerPart"] = experiment.KeysPerPart,
            ["actors"] = actors,
            ["seed"] = options.Seed,
            ["trials"] = experiment.Trials,
            ["medianRounds"] = outcome.MedianRounds,
            ["maxRounds"] = outcome.MaxRounds,
            ["samplesPerPart"] = outcome.SamplesPerPart,
            ["worstImbalance"] = outcome.WorstImbalance,
            ["missedTrials"] = outcome.MissedTrials,
            ["rounds"] = new JsonArray([.. rounds.Select(round => new JsonObject { ["samples"] = round.Samples, ["open"] = round.Open })]),
        };
        Console.WriteLine(result.ToString());
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var actors = parsed.Has(_actors);
        var options = _search.Read(parsed) with { Seed = parsed.Integer(_seed, least: 0) ?? 0 };
        var experiment = new Experiment(parsed.Integer(_parts, least: 1, Experiment.MostParts) ?? 1024, options)
        {
            Trials = parsed.Integer(_trials, least: 1, Experiment.MostTrials) ?? (actors ? 1 : 5),
            Layout = parsed.Choice(_layout, Layouts, KeyLayout.Uniform),
            KeysPerPart = parsed.Text(_keys) is { } keys ? Sizes.Count(keys, _keys.Name)
                : actors ? ActorSimulator.DefaultKeysPerPart : Experiment.VirtualKeysPerPart,
        };
        var outcome = actors
            ? await ActorSimulator.RunAsync(LocalSystem.Instance, experiment, cancellation)
            : Simulator.Run(experiment, cancellation);
        if (parsed.Has(_json))
        {
            WriteJson(outcome, actors);
        }
        else
        {
            WriteText(outcome, actors);
        }

        if (outcome.MissedTrials > 0)
        {
            Messages.Write(
                $"warning: {outcome.MissedTrials} of {experiment.Trials} trials missed epsilon {options.Epsilon}: "
                + $"the {Spelling(options.Strategy)} strategy cannot promise a balance");
        }

        return ExitCode.Success;
    }
}
