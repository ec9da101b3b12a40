namespace HistoSort.Partitioning.Strategies;

/// <summary>
/// Algorithm 1's ψ = 2p²/(|W|·N·log* p). It suits ε = 1 only, so below that a round takes the analysis's 3p/log* p samples.
/// </summary>
internal sealed class PaperRatio : IPartitioner
{
    public Spread Spread => Spread.ByRecord;

    public double Budget(SearchState state)
    {
        double p = state.Parts;
        return state.Epsilon >= 1
            ? 2 * p * p / ((double)state.Open * state.Records * LogStar(p)) * state.OpenRecords
            : 3 * p / LogStar(p);
    }

    private static int LogStar(double x) => x <= 1 ? 0 : 1 + LogStar(Math.Log2(x));
}
