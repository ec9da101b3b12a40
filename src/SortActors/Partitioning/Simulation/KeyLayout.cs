namespace HistoSort.Partitioning.Simulation;

/// <summary>How keys are spread over p processors before a sort.</summary>
internal enum KeyLayout
{
    /// <summary>Every processor draws from the whole range.</summary>
    Uniform,

    /// <summary>The paper's hard input: √p parts of p subintervals, and one random subinterval of each part for each processor.</summary>
    LowerBound,

    /// <summary>Each processor holds one p-th of the range: the first half of them the odd ones, the rest the even ones.</summary>
    Staggered,

    /// <summary>Every processor holds p equal buckets in order, each drawn from its own p-th of the range.</summary>
    BucketSorted,

    /// <summary>The first processor holds all the keys.</summary>
    OneProcessor,

    /// <summary>Half of every processor's keys are 0, a quarter are 1, and so on.</summary>
    HeavyDuplicates,
}
