using Akka.Actor;
using HistoSort.Partitioning;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;
using HistoSort.Platform;
using HistoSort.Shuffle;
using HistoSort.Sorting.Runs;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Protocol;

// Every command is sent again until its result arrives, and has the same effect however often it comes.
// The attempt grows whenever a job loses a processor; merges and rounds of an earlier attempt are void.
// A node's session grows whenever the job goes on without that node; all that it held in an earlier session is void.

/// <summary>A message of one job.</summary>
internal interface IJobMessage : IWireMessage
{
    Guid Job { get; }
}

/// <summary>A message that never leaves its process, and so may hold anything.</summary>
internal interface ILocalMessage : INoSerializationVerificationNeeded, Akka.Event.IDeadLetterSuppression;

/// <summary>Stands for a message of another protocol version, which cannot be read.</summary>
internal interface IForeignMessage : ILocalMessage
{
    /// <summary>Lets the sender know our version in turn.</summary>
    void Refuse(IActorRef sender, IActorRef self);
}

/// <summary>Job to node: take part. <c>Processors</c> is the most that the job wants there, or 0 for the node's own number.</summary>
internal sealed record OpenJob(
    Guid Job, int Session, Payload Description, Endpoint? Driver, int Processors, TimeSpan Lease, TimeSpan OutageTimeout) : IJobMessage;

/// <summary>Job to node: the driver lives. A node that misses it for a whole lease frees the job.</summary>
internal sealed record KeepJob(Guid Job, JobStatus? Status = null) : IJobMessage;

/// <summary>Job to node: free everything.</summary>
internal sealed record CloseJob(Guid Job, JobStatus? Status = null) : IJobMessage;

/// <summary>Node to job: nothing of the job is left here, of this session or an earlier one.</summary>
internal sealed record JobClosed(Guid Job, int Session, IActorRef Node) : IJobMessage;

internal enum HostState
{
    Opening,
    WaitingForMemory,
    Ready,
}

/// <summary>Node to job: its living processors. The one with the highest <c>Sequence</c> is the newest.</summary>
internal sealed record HostStatus(
    Guid Job,
    int Session,
    IActorRef Node,
    long Sequence,
    HostState State,
    IActorRef[] Processors,
    Endpoint? Endpoint,
    Payload? Inventory,
    MergeProgress Merged)
        : IJobMessage
{
    /// <summary>A call to its temporary disk, or work that was cancelled, has not returned since the last report.</summary>
    public bool IsStalled { get; init; }

    public string? Warning { get; init; }
}

/// <summary>The bytes that a node has merged in an attempt, or the records where they have no size.</summary>
internal readonly record struct MergeProgress(int Attempt, long Amount)
{
    public long AmountIn(int attempt) => attempt == Attempt ? Amount : 0;
}

/// <summary>Node to job: the job cannot go on.</summary>
internal sealed record HostFailed(Guid Job, int Session, IActorRef Node, Payload Error) : IJobMessage;

/// <summary>Job to processor: work that is answered with one <see cref="ITaskResult"/>. A second try has a new id.</summary>
internal interface ITask : IJobMessage
{
    long Id { get; }
}

/// <summary>Processor to job. <c>Busy</c>, where a result has it, is the work's time less its waits for other nodes.</summary>
internal interface ITaskResult : IJobMessage
{
    long Id { get; }
}

/// <summary>Sort a split into runs and keep them.</summary>
internal sealed record SortSplit(Guid Job, long Id, int Attempt, ISplit Split) : ITask;

internal sealed record SplitSorted(Guid Job, long Id, TimeSpan Busy, SplitResult Result) : ITaskResult;

/// <summary>Collect a piece's slices and merge them.</summary>
internal sealed record MergePiece(Guid Job, long Id, int Attempt, Piece Piece) : ITask;

internal sealed record PieceMerged(Guid Job, long Id, TimeSpan Busy, PieceResult Result) : ITaskResult;

/// <summary>Another processor was first with this task, so stop it and keep none of its runs.</summary>
internal sealed record CancelTask(Guid Job, long Id) : ITask;

internal sealed record TaskCancelled(Guid Job, long Id) : ITaskResult;

/// <summary>The work met an error that a second try would meet too.</summary>
internal sealed record WorkFailed(Guid Job, long Id, Payload Error) : ITaskResult;

/// <summary>
/// The work was cut off, and may succeed when asked for again. Without a peer, no connection broke but slices were missing.
/// </summary>
internal sealed record WorkInterrupted(Guid Job, long Id, Endpoint? Peer) : ITaskResult;

/// <summary>Job to processor: there is no work for now, so free the scratch memory. It needs no answer.</summary>
internal sealed record ReleaseScratch(Guid Job) : IJobMessage;

/// <summary>Parent to node: put a question to every shard here and below, and answer with the sum.</summary>
/// <param name="Job">The job.</param>
/// <param name="Attempt">Its attempt.</param>
/// <param name="Round">The same for all requests that put this question in this attempt.</param>
/// <param name="Request">A higher one replaces a lower.</param>
/// <param name="Question">A <see cref="ShardRequest"/>.</param>
/// <param name="Below">The nodes under the receiver in the tree.</param>
internal sealed record AskShards(Guid Job, int Attempt, long Round, long Request, Payload Question, IActorRef[] Below) : IJobMessage;

/// <summary>The payload of <see cref="AskShards"/>: the question and, when it cuts the runs, where each node serves its slices.</summary>
internal sealed record ShardRequest(Question Question, Endpoint[] Holders)
{
    public static ShardRequest Read(BinaryReader reader, IKeyOrder keys, IActorRefProvider provider) =>
        new(Question.Read(reader, keys), reader.ReadList(() => Endpoint.Read(reader, provider)));

    public void Write(BinaryWriter writer, IKeyOrder keys)
    {
        Question.Write(writer, keys);
        writer.WriteList(Holders, holder => holder.Write(writer));
    }
}

/// <summary>Node to parent: the answers of its shards and of those below it, summed.</summary>
internal sealed record ShardsAnswered(Guid Job, long Request, IActorRef Node, Payload Answer) : IJobMessage;
