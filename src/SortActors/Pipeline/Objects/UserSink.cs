using System.Collections.Concurrent;
using HistoSort.Partitioning;
using HistoSort.Platform;
using HistoSort.Records.Objects;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline.Objects;

/// <summary>A user's sink. Every attempt at a piece gives the same chunks, so those that the sink has seen are passed over.</summary>
internal sealed class UserSink<T>(PartSink<T> sink, JobActivity? activity = null) : RecordSink<T>
{
    private readonly ConcurrentDictionary<int, Part> _parts = new();

    /// <summary>The sink belongs to one node of several, so a piece that comes here late may have been elsewhere.</summary>
    public bool OneOfMany { get; init; }

    /// <summary>Gives the sink a chunk unless it has had it, and returns the sink's task for the latest chunk of the part.</summary>
    public Task Offer(Piece piece, T[] records, long offset, bool isLast)
    {
        var part = _parts.GetOrAdd(piece.Number, _ => new Part());
        activity?.Step();
        lock (part)
        {
            if (offset > part.LastOffset)
            {
                // On a thread of its own, so that a sink that blocks cannot keep the merge from being cancelled.
                var chunk = new PartChunk<T>(Id, piece.Number, offset, records, isLast, OneOfMany && piece.Attempt > 0 && offset == 0);
                (part.LastOffset, part.Last) = (offset, Blocking.Observed(WorkerThreads.Run<Task>(() => TakeAsync(chunk)).Unwrap()));
            }

            return part.Last;
        }
    }

    // The sink's task outlives an attempt that is cancelled, so the next attempt waits for it in turn.
    protected override RecordOutput<T> Open(Piece piece, WorkContext context) =>
        new ChunkOutput<T>(
            piece, context, (records, offset, isLast) => Blocking.Wait(Offer(piece, records, offset, isLast), context.Cancellation));

    private async Task TakeAsync(PartChunk<T> chunk)
    {
        using var inSink = activity?.EnterCaller();
        await sink(chunk, Unwanted).ConfigureAwait(false);
    }

    private sealed class Part
    {
        public long LastOffset { get; set; } = -1;

        public Task Last { get; set; } = Task.CompletedTask;
    }
}
