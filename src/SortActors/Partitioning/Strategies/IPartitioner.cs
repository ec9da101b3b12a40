namespace HistoSort.Partitioning.Strategies;

/// <summary>A strategy: how many samples a round takes, and from where.</summary>
internal interface IPartitioner
{
    Spread Spread { get; }

    /// <summary>The samples that the next round should take, on average.</summary>
    double Budget(SearchState state);
}

/// <summary>A strategy that makes do with its first histogram, and so may miss the balance.</summary>
internal interface IOneRoundPartitioner : IPartitioner
{
    /// <summary>Chooses an ascending point of the histogram for each splitter.</summary>
    void Choose<TKey>(in Histogram<TKey> histogram, Shares shares, Span<int> points);
}

/// <summary>How a round's budget is spread over the open intervals.</summary>
internal enum Spread
{
    /// <summary>Every record has the same chance.</summary>
    ByRecord,

    /// <summary>Every interval expects the same number of samples.</summary>
    ByInterval,

    /// <summary>Evenly spaced in each run.</summary>
    Regular,
}

/// <summary>The search before a round. In the first of two levels, the parts are the groups.</summary>
/// <param name="Records">The paper's N.</param>
/// <param name="Parts">Its p.</param>
/// <param name="Epsilon">Its ε.</param>
/// <param name="Open">Its |W|, the undetermined splitters.</param>
/// <param name="OpenRecords">Its |γ|, the records inside open intervals.</param>
internal readonly record struct SearchState(long Records, int Parts, double Epsilon, int Open, long OpenRecords);

/// <summary>
/// An interval that holds <paramref name="Parts"/> parts, with a splitter wanted after every <paramref name="Stride"/> of them.
/// </summary>
internal readonly record struct Shares(int Parts, int Stride)
{
    /// <summary>How much of <paramref name="amount"/> belongs before a splitter.</summary>
    public long Before(int splitter, long amount)
    {
        var (whole, rest) = Math.DivRem(amount, Parts);
        var parts = (splitter + 1L) * Stride;
        return (parts * whole) + (parts * rest / Parts);
    }

    /// <summary>The parts between a splitter, or the interval's end, and the splitter before it.</summary>
    public int Width(int splitter) => Math.Min(Stride, Parts - (splitter * Stride));
}
