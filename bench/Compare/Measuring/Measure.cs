using System.Text.Json.Serialization;

namespace HistoSort.Compare.Measuring;

/// <summary>What a command took.</summary>
/// <param name="Seconds">Wall time.</param>
/// <param name="CpuSeconds">User and system time of all its processes, and of the cluster's if it used one.</param>
/// <param name="PeakBytes">Peak resident memory of its largest process.</param>
internal sealed record Measure(double Seconds, double CpuSeconds, long PeakBytes)
{
    public IReadOnlyList<long> NodePeakBytes { get; init; } = [];

    /// <summary>By column, the share of the output's files that a query for 1% of it reads.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyDictionary<string, double>? FilesRead { get; init; }

    /// <summary>The rounds of its search for splitters, where they are counted.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int Rounds { get; init; }

    /// <summary>The share of a core that each member of its cluster used between jobs.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public double IdleShare { get; init; }

    /// <summary>What it spilled over the size of its input's file, where that is counted.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public double SpilledShare { get; init; }

    public int Runs { get; init; } = 1;

    /// <summary>The median of the times. Memory is a bound, so its worst counts.</summary>
    public static Measure Of(IReadOnlyList<Measure> runs) =>
        new(Median(runs.Select(run => run.Seconds)), Median(runs.Select(run => run.CpuSeconds)), runs.Max(run => run.PeakBytes))
        {
            NodePeakBytes = [.. runs[0].NodePeakBytes.Select((_, node) => runs.Max(run => run.NodePeakBytes[node]))],
            FilesRead = runs[0].FilesRead,
            Rounds = runs.Max(run => run.Rounds),
            IdleShare = Median(runs.Select(run => run.IdleShare)),
            SpilledShare = runs.Max(run => run.SpilledShare),
            Runs = runs.Count,
        };

    public static double Median(IEnumerable<double> values)
    {
        var sorted = values.Order().ToList();
        return (sorted[(sorted.Count - 1) / 2] + sorted[sorted.Count / 2]) / 2;
    }
}

/// <summary>One run of a case.</summary>
/// <param name="Machine">The hardware and the versions.</param>
/// <param name="Date">When it ran.</param>
/// <param name="Scale">The share of the stated input that it had.</param>
/// <param name="Measures">By contender.</param>
/// <param name="Failure">Why there are no measures.</param>
internal sealed record CaseResult(
    string Machine, DateOnly Date, double Scale, IReadOnlyDictionary<string, Measure> Measures, string? Failure = null)
{
    /// <summary>What was measured, for those who read the stored file.</summary>
    public string? Work { get; init; }

    /// <summary>Each target with its figure, likewise.</summary>
    public IReadOnlyList<string> Targets { get; init; } = [];
}

internal sealed record Settings(double Scale, int Repeat, int SlowRepeat);
