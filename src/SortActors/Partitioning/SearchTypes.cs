namespace HistoSort.Partitioning;

/// <summary>A place in the sorted whole, as the records and the bytes before it.</summary>
internal readonly record struct Rank(long Records, long Bytes)
{
    /// <summary>What progress counts: bytes, or records where they have no size.</summary>
    public long Amount => Bytes > 0 ? Bytes : Records;

    public static Rank operator +(Rank a, Rank b) => new(a.Records + b.Records, a.Bytes + b.Bytes);

    public static Rank operator -(Rank a, Rank b) => new(a.Records - b.Records, a.Bytes - b.Bytes);
}

/// <summary>The place just before a sampled record or, without a key, the start (rank 0) or the end (rank N) of all records.</summary>
internal readonly record struct Bound<TKey>(bool HasKey, TKey? Key, Rank Rank);

/// <summary>
/// The records strictly between two bounds, and the share of them to sample. A lower bound without a key
/// is the start, an upper one the end.
/// </summary>
internal readonly record struct OpenInterval<TKey>(Bound<TKey> Lower, Bound<TKey> Upper, double Rate);

/// <summary>What a round samples.</summary>
/// <param name="Intervals">Ascending and disjoint.</param>
/// <param name="Regular">Samples are evenly spaced in each run, not random.</param>
internal sealed record SamplePlan<TKey>(IReadOnlyList<OpenInterval<TKey>> Intervals, bool Regular);

/// <summary>What a sample costs, for the strategy that chooses its own budget.</summary>
/// <param name="Runs">Runs that each sample is ranked in.</param>
/// <param name="Processors">Processors that share this work.</param>
/// <param name="Spilled">Some runs are on disk.</param>
/// <param name="Remote">A round crosses a network.</param>
/// <param name="MaxSamples">The most samples whose keys fit the coordinator's memory in one round.</param>
internal readonly record struct SearchCosts(long Runs, int Processors, bool Spilled, bool Remote, long MaxSamples);

/// <summary>The splitter search as its drivers see it: a pure state machine over distinct keys that it never compares.</summary>
internal interface ISplitterSearch<TKey>
{
    bool IsDone { get; }

    /// <summary>Splitters still undetermined.</summary>
    int Open { get; }

    IReadOnlyList<RoundReport> Rounds { get; }

    /// <summary>One for each target, ascending, once the search is done. Neighbours may be equal.</summary>
    IReadOnlyList<Bound<TKey>> Splitters { get; }

    /// <summary>The next round. It stays the same until <see cref="Narrow"/>, so a round can be repeated after a fault.</summary>
    SamplePlan<TKey> Plan();

    /// <summary>Ends a round with its samples in ascending order and the rank of each.</summary>
    /// <exception cref="SortException">The ranks contradict each other, as only an inconsistent comparer makes them.</exception>
    void Narrow(ReadOnlySpan<TKey> samples, ReadOnlySpan<Rank> ranks);
}
