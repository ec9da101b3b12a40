using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;
using HistoSort.Storage.Output;

namespace HistoSort.Pipeline.Seams;

/// <summary>A job's input as its driver sees it. A new kind of input implements this.</summary>
internal interface ISplitSource : IDisposable
{
    IKeyOrder Keys { get; }

    /// <summary>The input's size in any unit, if it is known.</summary>
    long? TotalSize { get; }

    /// <summary>
    /// The next split, numbered from 0, or null at the end. It may block, and is called one call at a time. Splits that are not
    /// repeatable are asked for at most two ahead of the processors.
    /// </summary>
    PlannedSplit? NextSplit(CancellationToken cancellation);

    /// <summary>Ends, in success or not, when <see cref="NextSplit"/> would not have to wait for a stream.</summary>
    Task WhenReady(CancellationToken cancellation) => Task.CompletedTask;

    /// <summary>Names a split in a message.</summary>
    string Name(ISplit split);

    /// <summary>Takes the note that <see cref="IWorker.Sort"/> made, each time a split is sorted. Throwing fails the job.</summary>
    void Sorted(ISplit split, byte[]? note)
    {
    }

    /// <summary>Every split has been sorted. Throws if their notes show that the job must not go on.</summary>
    void AllSorted()
    {
    }

    /// <summary>The doubts about how the keys were read, for a query, which has no <see cref="Finish"/> to report them.</summary>
    IReadOnlyList<string> KeyWarnings() => [];

    /// <summary>Called before each commit. It adds its warnings to the log, and throws if the output would not be right.</summary>
    void Finish(JobLog log)
    {
    }
}

/// <summary>A job whose processors run in the driver's process.</summary>
internal interface ILocalPlan : ISplitSource
{
    /// <summary>The executor disposes it.</summary>
    IWorkload CreateWorkload();
}

/// <summary>A job whose processors run on the nodes of a cluster. No code crosses the wire, only a name and a description.</summary>
internal interface IClusterPlan : ISplitSource
{
    /// <summary>The name under which a node finds the <see cref="WorkloadFactory"/>.</summary>
    string WorkloadName { get; }

    /// <summary>The input lives on the nodes. The job then waits for every node, and deals the pieces out to them evenly.</summary>
    bool NodesHoldData { get; }

    /// <summary>Writes what the <see cref="WorkloadFactory"/> reads.</summary>
    void Describe(BinaryWriter description);

    /// <summary>With <see cref="NodesHoldData"/>, takes each node's <see cref="IWorkload.Inventory"/> before the first split.</summary>
    void Begin(IReadOnlyList<byte[]> inventories)
    {
    }

    /// <summary>The records of a split, for a node that cannot read them itself.</summary>
    Stream OpenSplit(int number);

    /// <summary>Takes a piece from a node that cannot write it itself.</summary>
    PieceStream OpenPiece(Piece piece, CancellationToken cancellation);

    /// <summary>Answers what a node's workload sent with <see cref="DriverLink.Ask"/>. It may be asked the same again.</summary>
    byte[] Answer(byte[] question) => throw new NotSupportedException("This job's nodes have nothing to ask.");
}
