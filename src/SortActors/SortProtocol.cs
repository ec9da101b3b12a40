using System.Diagnostics.CodeAnalysis;
using Akka.Actor;

namespace HistoSort;

/// <summary>
/// The messages of an actor made from <see cref="Sorter.Props"/>. It answers each command, in turn and once its input is loaded, with one
/// <see cref="Completed{TResult}"/> or one <see cref="Failed"/>. They hold records and code, so they stay on their node.
/// </summary>
[SuppressMessage("Design", "CA1034", Justification = "A protocol's messages are found under its name.")]
public static class SortProtocol
{
    /// <summary>What the actor can be asked.</summary>
    public abstract record Command : INoSerializationVerificationNeeded
    {
        private protected Command()
        {
        }
    }

    /// <summary>As <see cref="SortedShards{T}.ToPartsAsync"/>. The result is a <c>T[][]</c>.</summary>
    public sealed record GetParts(int Parts, PartitionOptions? Options = null) : Command;

    /// <summary>Sends parts to an actor as <see cref="PartSink.ToActor"/> does. The result is a <see cref="SortReport"/>.</summary>
    public sealed record WriteParts(int Parts, IActorRef Sink, PartitionOptions? Options = null) : Command;

    /// <summary>As <see cref="SortedShards{T}.DeliverPartsAsync"/>. The result is a <see cref="SortReport"/>.</summary>
    public sealed record DeliverParts(int Parts, PartitionOptions? Options = null) : Command;

    /// <summary>As <see cref="SortedShards{T}.PartitionAsync"/>. The result is a <see cref="RangePartitioner{T}"/>.</summary>
    public sealed record GetPartitioner(int Parts, PartitionOptions? Options = null) : Command;

    /// <summary>As <see cref="SortedShards{T}.QuantilesAsync"/>. The result is an array of <see cref="Ranked{T}"/>.</summary>
    public sealed record GetQuantiles(IReadOnlyList<double> Quantiles, double Epsilon = 0) : Command;

    /// <summary>As <see cref="SortedShards{T}.RecordAtAsync"/>. The result is a <c>T</c>.</summary>
    public sealed record GetRecord(long Rank) : Command;

    /// <summary>As <see cref="SortedShards{T}.RankOfAsync"/>. The result is a <see cref="KeyRank"/>.</summary>
    public sealed record GetRank<T>(T Record) : Command;

    /// <summary>As <see cref="SortedShards{T}.RankOfKeyAsync"/>. The result is a <see cref="KeyRank"/>.</summary>
    public sealed record GetKeyRank<TKey>(TKey Key) : Command, IKeyQuestion
    {
        Task<KeyRank> IKeyQuestion.AskAsync<T>(SortedShards<T> shards, CancellationToken cancellation) =>
            shards.RankOfKeyAsync(Key, cancellation);
    }

    /// <summary>The answer to a command that succeeded.</summary>
    public sealed record Completed<TResult>(Command Command, TResult Result) : INoSerializationVerificationNeeded;

    /// <summary>The answer to a command that failed, or that was still open when the actor stopped.</summary>
    public sealed record Failed(Command Command, Exception Cause) : INoSerializationVerificationNeeded;

    /// <summary>Lets the actor, which knows the records' type, ask with the key's.</summary>
    internal interface IKeyQuestion
    {
        Task<KeyRank> AskAsync<T>(SortedShards<T> shards, CancellationToken cancellation);
    }
}
