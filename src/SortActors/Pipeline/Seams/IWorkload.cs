using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Pipeline.Seams;

/// <summary>One kind of record, with its input and output, as one node sees one job. It is disposed after its workers and runs.</summary>
internal interface IWorkload : IDisposable
{
    IKeyOrder Keys { get; }

    /// <summary>The scratch memory that each worker needs. A node makes the job wait until that much is free.</summary>
    long WorkerBytes => 0;

    /// <summary>The merge changes the records' sizes, so only their number is checked.</summary>
    bool RewritesRecords => false;

    /// <summary>Tells <see cref="IClusterPlan.Begin"/> what input this node holds.</summary>
    byte[] Inventory() => [];

    /// <summary>
    /// Starts the part of a split's sort that waits for a stream, and so should hold no thread. It never blocks.
    /// <see cref="IWorker.Sort"/> follows when it ends, and throws its error. The workload must outlive it.
    /// </summary>
    Task Prepare(ISplit split, CancellationToken jobEnd) => Task.CompletedTask;

    IWorker CreateWorker();
}

/// <summary>One processor's scratch memory and the heavy work done in it, one call at a time.</summary>
internal interface IWorker : IDisposable
{
    /// <summary>
    /// Reads a split and adds its sorted runs to <paramref name="runs"/>. The same split gives the same runs on any node.
    /// </summary>
    /// <returns>A note of a few KiB at most for <see cref="ISplitSource.Sorted"/>.</returns>
    byte[]? Sort(ISplit split, List<Run> runs, WorkContext context);

    /// <summary>Reads what <see cref="Run.Send"/> wrote, as a run that is only merged, whole, and then disposed.</summary>
    Run Receive(RunId id, Stream source, WorkContext context) => throw new NotSupportedException("These records stay in their process.");

    /// <summary>Merges slices into the output. None is empty, and they come in input order, which decides ties.</summary>
    MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context);
}

/// <summary>What a merge wrote, what it dropped on purpose, and a note of 40 KiB at most for <see cref="IJobOutput.Commit"/>.</summary>
internal sealed record MergedPiece(long Records, long Bytes, long Dropped = 0, byte[]? Note = null);

/// <summary>What a node gives to a job that came over the network.</summary>
/// <param name="Memory">The node's budget for runs.</param>
/// <param name="TempDirectories">Where runs spill.</param>
/// <param name="Driver">The way to the job's <see cref="IClusterPlan"/>.</param>
/// <param name="Stalls">Watches the calls to the temporary disk.</param>
/// <param name="CompressTemp">The node compresses what any job spills.</param>
internal sealed record NodeResources(
    MemoryBudget Memory, IReadOnlyList<string> TempDirectories, DriverLink Driver, StallWatch? Stalls = null, bool CompressTemp = false);

/// <summary>Makes a node's workload from <see cref="IClusterPlan.Describe"/>'s bytes, or throws <see cref="SortException"/>.</summary>
internal delegate IWorkload WorkloadFactory(BinaryReader description, NodeResources node);
