using HistoSort.Compare.Cases;
using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Reporting;

/// <summary>How a target fared in its case's latest result.</summary>
internal sealed record Verdict(Case Case, Target Target, CaseResult? Result)
{
    public static IEnumerable<Verdict> Of(Case test, CaseResult? result) =>
        test.Targets.Select(target => new Verdict(test, target, result));

    /// <summary>Null if the case failed, never ran, or ran with other contenders than it has now.</summary>
    public double? Figure =>
        Case.Contenders.All(contender => Result?.Measures.ContainsKey(contender.Name) == true) ? Target.Figure(Result!.Measures) : null;

    public bool IsMet => Figure is { } figure && Target.IsMet(figure);

    public string Measured => Figure is { } figure ? Units.Number(figure) + Target.Unit : "";

    /// <summary>For a race, the peer's time on warm memory over ours on cold.</summary>
    public double? ColdFigure => Target.Peer is { } peer && Figure is not null && Result!.Measures.TryGetValue(Contender.Cold, out var cold)
        ? Result.Measures[peer].Seconds / cold.Seconds
        : null;

    public string MeasuredCold => ColdFigure is { } figure ? Units.Number(figure) + Target.Unit : "";

    public string Wanted =>
        $"{(Target.IsMinimum ? "≥" : "≤")} {Math.Round(Target.Bound, Target.Bound < 10 ? 2 : Target.Bound < 100 ? 1 : 0)}{Target.Unit}";

    public string Summary => $"{Target.Label}: {Measured}, target {Wanted}: {Outcome.Trim('*')}";

    public string Outcome => Figure switch
    {
        null => Result?.Failure is null ? "**not measured**" : "**failed**",
        < 1 when Target.Peer is not null => "**missed: slower**",
        _ => IsMet ? "met" : "**missed**",
    };
}
