using HistoSort.Compare.Measuring;

namespace HistoSort.Compare.Cases;

/// <summary>A figure of a case, and the bound that it should keep.</summary>
/// <param name="Label">What the figure is.</param>
/// <param name="Figure">Works it out from the contenders' measures, by name.</param>
/// <param name="Bound">The least or the most that it should be.</param>
/// <param name="Unit">Follows the number.</param>
internal sealed record Target(string Label, Func<IReadOnlyDictionary<string, Measure>, double> Figure, double Bound, string Unit)
{
    private const string Times = "×";

    public bool IsMinimum { get; init; }

    /// <summary>The peer, if the figure is how many times faster than it we are.</summary>
    public string? Peer { get; private init; }

    public static Target Beats(string peer, double times) => Faster(Contender.Ours, peer, times) with { Peer = peer };

    public static Target Faster(string name, string other, double times) =>
        new($"speed over {other}", all => all[other].Seconds / all[name].Seconds, times, Times) { IsMinimum = true };

    public static Target TimeWithin(string name, string other, double times) =>
        new($"time{Of(name)} over that of {other}", all => all[name].Seconds / all[other].Seconds, times, Times);

    public static Target CpuWithin(string name, string other, double times) =>
        new($"CPU time{Of(name)} over that of {other}", all => all[name].CpuSeconds / all[other].CpuSeconds, times, Times);

    public static Target Seconds(double most) => new("time", all => all[Contender.Ours].Seconds, most, " s");

    public static Target Milliseconds(string name, double most) => new($"time{Of(name)}", all => all[name].Seconds * 1000, most, " ms");

    public static Target Peak(string name, int capMebibytes, int extraMegabytes) =>
        Memory($"peak memory{Of(name)}", all => all[name].PeakBytes, capMebibytes, extraMegabytes);

    public static Target NodePeak(string name, int capMebibytes, int extraMegabytes) =>
        Memory($"largest node's peak memory, {name}", all => all[name].NodePeakBytes.Max(), capMebibytes, extraMegabytes);

    public bool IsMet(double figure) => IsMinimum ? figure >= Bound : figure <= Bound;

    private static Target Memory(string label, Func<IReadOnlyDictionary<string, Measure>, long> bytes, int cap, int extra) =>
        new($"{label} (cap + {extra} MB)", all => bytes(all) / 1e6, (((long)cap << 20) / 1e6) + extra, " MB");

    private static string Of(string name) => name == Contender.Ours ? "" : $" ({name})";
}
