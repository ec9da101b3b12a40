using Akka.Actor;

namespace HistoSort;

/// <summary>The next records of one sorted part.</summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="Delivery">The same for all parts of one call, on every node.</param>
/// <param name="Part">The part, from 0.</param>
/// <param name="Offset">The part's records before these.</param>
/// <param name="Records">The records, which the sink may keep. An empty part is one chunk with none.</param>
/// <param name="IsLast">The part is whole with this chunk.</param>
/// <param name="StartsOver">The part's owner was lost, and it starts again here: discard what another node may have stored of it.</param>
public sealed record PartChunk<T>(Guid Delivery, int Part, long Offset, IReadOnlyList<T> Records, bool IsLast, bool StartsOver)
    : INoSerializationVerificationNeeded;

/// <summary>
/// Takes sorted parts. A part's chunks come in order, each once, and the next only when the task of the last has completed.
/// Different parts come at the same time.
/// </summary>
/// <typeparam name="T">The records.</typeparam>
/// <param name="chunk">The records and their place.</param>
/// <param name="cancellationToken">Cancelled when no more chunks will come.</param>
public delegate ValueTask PartSink<T>(PartChunk<T> chunk, CancellationToken cancellationToken);

/// <summary>Ready-made sinks.</summary>
public static class PartSink
{
    /// <summary>
    /// Sends each <see cref="PartChunk{T}"/> to an actor of this node and waits for any reply, however long it takes.
    /// A <see cref="Status.Failure"/>, or the actor's end, fails the job.
    /// </summary>
    public static PartSink<T> ToActor<T>(IActorRef actor)
    {
        ArgumentNullException.ThrowIfNull(actor);
        return async (chunk, cancellationToken) =>
        {
            using var waiting = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
            try
            {
                var reply = actor.Ask<object>(chunk, Timeout.InfiniteTimeSpan, waiting.Token);
                if (await Task.WhenAny(reply, actor.WatchAsync(waiting.Token)).ConfigureAwait(false) != reply && !reply.IsCompleted)
                {
                    cancellationToken.ThrowIfCancellationRequested();
                    throw new SortException($"the sink {actor.Path} stopped before it took part {chunk.Part}; run the job again");
                }

                if (await reply.ConfigureAwait(false) is Status.Failure failure)
                {
                    System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(failure.Cause);
                }
            }
            finally
            {
                await waiting.CancelAsync().ConfigureAwait(false);
            }
        };
    }
}
