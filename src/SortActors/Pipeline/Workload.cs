using HistoSort.Partitioning;
using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>A numbered share of the input: the unit of work and of recovery. Only the job's plan and workload read its place.</summary>
internal sealed record Split(int Number, int Source, long Offset, long Length);

/// <summary>A range of the sorted whole that one processor merges: a part, several, or a share of a single output.</summary>
/// <param name="Number">Its place in the order.</param>
/// <param name="Attempt">Grows each time the piece is merged again after a fault. Every attempt gives the same records.</param>
/// <param name="From">Its start in the sorted whole.</param>
/// <param name="To">Its end.</param>
/// <param name="Groups">Set where it holds several parts.</param>
internal sealed record Piece(int Number, int Attempt, Rank From, Rank To, PartGroups? Groups = null);

/// <summary>A split's runs, in order, and a note of a few KiB at most for <see cref="IJobPlan.Built"/>.</summary>
internal sealed record BuiltSplit(IReadOnlyList<Run> Runs, byte[]? Note = null);

/// <summary>What a merge wrote and dropped as duplicates, and a note of 40 KiB at most for the job's driver.</summary>
internal sealed record MergedPiece(long Records, long Bytes, long Dropped = 0, byte[]? Note = null)
{
    /// <summary>The end-to-end count: every record that was ranked into the piece has been written or dropped.</summary>
    public void Check(Piece piece)
    {
        var size = piece.To - piece.From;
        if (Records + Dropped != size.Records || (Dropped == 0 && size.Bytes != 0 && Bytes != size.Bytes))
        {
            throw new SortException(
                $"piece {piece.Number} should hold {size.Records} records in {size.Bytes} bytes, but {Records + Dropped} in {Bytes} were "
                + "merged; nothing was committed");
        }
    }
}

/// <summary>One kind of record, with its input and output, as one node sees one job. Disposed after all its workers and runs.</summary>
internal interface IWorkload : IDisposable
{
    IKeyOrder Keys { get; }

    /// <summary>Scratch memory that each worker needs. A node makes the job wait until that much is free.</summary>
    long WorkerBytes => 0;

    /// <summary>Tells <see cref="IJobPlan.Begin"/> what input this node holds.</summary>
    byte[] Offer() => [];

    IWorker CreateWorker();
}

/// <summary>One processor's scratch memory and the heavy work done in it, one call at a time on a dedicated thread.</summary>
internal interface IWorker : IDisposable
{
    /// <summary>Reads and sorts a split. The same split gives the same runs on any node.</summary>
    BuiltSplit Build(Split split, WorkContext context);

    /// <summary>Reads what <see cref="Run.Send"/> wrote, as a run that is only merged, whole, and then disposed.</summary>
    Run Receive(RunId id, Stream source, WorkContext context);

    /// <summary>Merges slices, none empty, into the output. They come in input order, which decides ties.</summary>
    MergedPiece Merge(Piece piece, IReadOnlyList<Slice> slices, WorkContext context);
}

/// <summary>What a node lends to a job that came over the network.</summary>
/// <param name="Memory">The node's budget for runs.</param>
/// <param name="TempDirectories">Where runs spill.</param>
/// <param name="ConnectToDriver">Opens a stream to <see cref="IJobPlan.Serve"/>.</param>
internal sealed record JobSite(MemoryBudget Memory, IReadOnlyList<string> TempDirectories, Func<CancellationToken, Stream> ConnectToDriver);

/// <summary>
/// Makes a node's workload from <see cref="IJobPlan.Describe"/>'s bytes, or throws <see cref="SortException"/>. No code crosses the wire.
/// </summary>
internal delegate IWorkload WorkloadFactory(BinaryReader description, JobSite site);
