using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;
using HistoSort.Shuffle;
using HistoSort.Storage.Input;

namespace HistoSort.Actors.Driver;

/// <summary>What an <see cref="ActorExecutor"/> asks of its job actor. Commands run in turn, each once every split is sorted.</summary>
internal abstract class JobCommand : ILocalMessage
{
    public TaskCompletionSource Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

internal sealed class LoadCommand : JobCommand
{
    public Loaded Result { get; set; }
}

internal sealed class QueryCommand(ShardQuery query) : JobCommand
{
    public ShardQuery Query => query;
}

internal sealed class MergeCommand(PieceTracker pieces) : JobCommand
{
    public PieceTracker Pieces => pieces;
}

/// <summary>A node came up after the job started.</summary>
internal sealed record NodeJoined(IActorRef Node) : ILocalMessage;

/// <summary>The cluster has removed a node, or the driver has another reason not to wait for it. One that may return is asked to.</summary>
internal sealed record NodeLeft(IActorRef Node, string Reason, bool MayReturn = false) : ILocalMessage;

/// <summary>Ends the job and frees it on every node. Commands that are still open fail with the error.</summary>
internal sealed record EndJob(Exception Error) : ILocalMessage;

/// <summary>The source has cut its next split, or with null its last.</summary>
internal sealed record SplitPlanned(PlannedSplit? Split) : ILocalMessage;

/// <summary>Job to coordinator: run this query over these nodes, or go on with it after <see cref="Suspend"/>.</summary>
/// <param name="Query">The questions.</param>
/// <param name="Attempt">The job's attempt.</param>
/// <param name="Nodes">The nodes that hold the shards.</param>
/// <param name="Records">The records in all shards together.</param>
/// <param name="Holders">Where those nodes serve slices, if the query cuts the runs.</param>
internal sealed record RunQuery(ShardQuery Query, int Attempt, IActorRef[] Nodes, long Records, Endpoint[] Holders) : ILocalMessage;

/// <summary>Job to coordinator: a shard is lost. What was learned so far stays true, since the rebuilt runs are the same.</summary>
internal sealed record Suspend : ILocalMessage;

/// <summary>Job to coordinator: send the open question again to the nodes that have not answered.</summary>
internal sealed record Remind : ILocalMessage;

/// <summary>Coordinator to job.</summary>
internal sealed record QueryEnded(ShardQuery Query) : ILocalMessage;
