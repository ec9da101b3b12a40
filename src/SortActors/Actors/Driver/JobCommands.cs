using Akka.Actor;
using HistoSort.Actors.Protocol;
using HistoSort.Pipeline;
using HistoSort.Pipeline.Queries;

namespace HistoSort.Actors.Driver;

/// <summary>What a <see cref="SortJob"/> asks of its actor. Commands run in turn, each once every split is built.</summary>
internal abstract class JobCommand : ILocalMessage
{
    public TaskCompletionSource Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

internal sealed class LoadCommand : JobCommand
{
    public Loaded? Result { get; set; }
}

internal sealed class InquireCommand(ShardQuery inquiry) : JobCommand
{
    public ShardQuery ShardQuery => inquiry;
}

internal sealed class MergeCommand(Partition partition, bool spread) : JobCommand
{
    public Partition Partition => partition;

    public PieceTracker Pieces { get; } = new(partition, spread);
}

/// <summary>A node came up after the job started.</summary>
internal sealed record NodeJoined(IActorRef Node) : ILocalMessage;

/// <summary>The cluster has removed a node, or the driver has another reason not to wait for it.</summary>
internal sealed record NodeLeft(IActorRef Node, string Reason) : ILocalMessage;

/// <summary>Ends the job and frees it on every node. Commands that are still open fail with the error.</summary>
internal sealed record EndJob(Exception Error) : ILocalMessage;
