using HistoSort.Compare.Measuring;
using static HistoSort.Compare.Cases.Contenders;

namespace HistoSort.Compare.Cases;

/// <summary>Finds the input size below which GNU sort wins, because it starts sooner.</summary>
internal static class Crossover
{
    private const int LineBytes = 100, Loops = 20;

    private static readonly int[] s_lines = [3_000, 10_000, 20_000, 30_000, 50_000, 100_000];

    public static Case Case { get; } = new(
        "crossover",
        "Random lines, whole process",
        [.. s_lines.SelectMany(Pair)],
        [new("input below which GNU sort wins", Megabytes, 3, " MB")])
    {
        IsHeadline = true,
    };

    private static string Name(string who, int lines) => $"{who}, {lines:N0} lines";

    private static IEnumerable<Contender> Pair(int lines)
    {
        var input = new Input(lines, ".txt") { Scales = false };
        yield return Verified(Name(Contender.Ours, lines), input) with { Loops = Loops };
        yield return Gnu(input, "8G") with { Name = Name(GnuName, lines), Loops = Loops, Digest = null };
    }

    // The last size that we lose and the next one are joined by a straight line.
    private static double Megabytes(IReadOnlyDictionary<string, Measure> all)
    {
        double[] behind = [.. s_lines.Select(lines => all[Name(Contender.Ours, lines)].Seconds - all[Name(GnuName, lines)].Seconds)];
        var lost = Array.FindLastIndex(behind, seconds => seconds > 0);
        var even = lost < 0 ? s_lines[0]
            : lost == s_lines.Length - 1 ? s_lines[^1]
            : double.Lerp(s_lines[lost], s_lines[lost + 1], behind[lost] / (behind[lost] - behind[lost + 1]));
        return even * LineBytes / 1e6;
    }
}
