using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>A split and where it can be read.</summary>
/// <param name="Split">The split.</param>
/// <param name="Size">Its share of <see cref="IJobPlan.TotalSize"/>.</param>
/// <param name="Homes">The nodes that can read it, as indexes into the offers; null for any node.</param>
/// <param name="Repeatable">Whether it can be read again after its processor is lost.</param>
internal sealed record PlannedSplit(Split Split, long Size, IReadOnlyList<int>? Homes = null, bool Repeatable = true);

/// <summary>The driver's side of a job: it cuts the input and serves what nodes cannot read or write themselves.</summary>
internal interface IJobPlan
{
    IKeyOrder Keys { get; }

    /// <summary>The input's size in any unit, for progress, if it is known.</summary>
    long? TotalSize { get; }

    /// <summary>The data lives on the nodes: the job waits for every node's offer, and spreads the parts evenly over them.</summary>
    bool NodesHoldData => false;

    /// <summary>No piece ever waits for another at the output.</summary>
    bool TakesPiecesInAnyOrder => false;

    /// <summary>The workload of a job that runs in this process. The engine disposes it.</summary>
    IWorkload CreateLocal();

    /// <summary>Writes what the nodes' <see cref="WorkloadFactory"/> reads, and returns that factory's name.</summary>
    string Describe(BinaryWriter description);

    /// <summary>With <see cref="NodesHoldData"/>, takes each node's <see cref="IWorkload.Offer"/> before the first split.</summary>
    void Begin(IReadOnlyList<byte[]> offers)
    {
    }

    /// <summary>
    /// The next split, numbered from 0, or null. Called on a dedicated thread, one call at a time. Splits
    /// that are not repeatable are planned at most two ahead.
    /// </summary>
    PlannedSplit? NextSplit(CancellationToken cancellation);

    /// <summary>Takes a worker's note each time a split is built. It must be quick; throwing fails the job.</summary>
    void Built(Split split, byte[]? note)
    {
    }

    /// <summary>Names a split in a message.</summary>
    string Name(Split split);

    /// <summary>Answers a stream from <see cref="JobSite.ConnectToDriver"/>.</summary>
    void Serve(Stream connection, CancellationToken cancellation)
    {
    }
}

/// <summary>What the run phase found.</summary>
internal sealed record Loaded(Rank Total, long KeyBytes, long Runs, int Processors, bool Spilled);
