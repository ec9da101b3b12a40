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
internal sealed record OpenJob(Guid Job, Payload Description, Endpoint? Driver, int Processors, TimeSpan Lease) : IJobMessage;

/// <summary>Job to node: the driver lives. A node that misses it for a whole lease frees the job.</summary>
internal sealed record KeepJob(Guid Job, JobStatus? Status = null) : IJobMessage;

/// <summary>Job to node: free everything.</summary>
internal sealed record CloseJob(Guid Job, JobStatus? Status = null) : IJobMessage;

/// <summary>Node to job: nothing of the job is left here.</summary>
internal sealed record JobClosed(Guid Job, IActorRef Node) : IJobMessage;

internal enum HostState
{
    Opening,
    WaitingForMemory,
    Ready,
}

/// <summary>Node to job: its living processors. The one with the highest <c>Sequence</c> is the newest.</summary>
internal sealed record HostStatus(
    Guid Job,
    IActorRef Node,
    long Sequence,
    HostState State,
    IActorRef[] Processors,
    Endpoint? Endpoint,
    Payload? Inventory,
    MergeProgress Merged)
        : IJobMessage;

/// <summary>The bytes that a node has merged in an attempt, or the records where they have no size.</summary>
internal readonly record struct MergeProgress(int Attempt, long Amount)
{
    public long AmountIn(int attempt) => attempt == Attempt ? Amount : 0;
}

/// <summary>Node to job: the job cannot go on.</summary>
internal sealed record HostFailed(Guid Job, IActorRef Node, Payload Error) : IJobMessage;

/// <summary>Job to processor: sort a split into runs and keep them.</summary>
internal sealed record SortSplit(Guid Job, int Attempt, ISplit Split) : IJobMessage;

internal sealed record SplitSorted(Guid Job, SplitResult Result) : IJobMessage;

/// <summary>Job to processor: collect a piece's slices and merge them.</summary>
internal sealed record MergePiece(Guid Job, int Attempt, Piece Piece) : IJobMessage;

internal sealed record PieceMerged(Guid Job, int Attempt, Piece Piece, PieceResult Result) : IJobMessage;

/// <summary>Job to processor: there is no work for now, so free the scratch memory. It needs no answer.</summary>
internal sealed record ReleaseScratch(Guid Job) : IJobMessage;

/// <summary>Processor to job: its work met an error that a second try would meet too.</summary>
internal sealed record WorkFailed(Guid Job, Payload Error) : IJobMessage;

/// <summary>Processor to job: its work was cut off, and may succeed when asked for again.</summary>
/// <param name="Job">The job.</param>
/// <param name="Piece">The piece, or null for a split.</param>
/// <param name="Peer">The other end of the connection that broke, or null if slices were missing.</param>
internal sealed record WorkInterrupted(Guid Job, Piece? Piece, Endpoint? Peer) : IJobMessage;

/// <summary>Coordinator to node: put a question to every shard. A higher <c>Request</c> replaces a lower.</summary>
internal sealed record AskShards(Guid Job, int Attempt, long Request, Payload Question) : IJobMessage;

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

/// <summary>Node to coordinator: its shards' answers, combined.</summary>
internal sealed record ShardsAnswered(Guid Job, long Request, IActorRef Node, Payload Answer) : IJobMessage;
