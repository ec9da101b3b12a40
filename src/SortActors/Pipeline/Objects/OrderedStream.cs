using System.Threading.Channels;
using HistoSort.Platform;
using HistoSort.Records.Objects;

namespace HistoSort.Pipeline.Objects;

/// <summary>A sink that lets parts in one after another, no faster than its reader takes them.</summary>
/// <param name="parts">The parts.</param>
/// <param name="distinct">Drops the records that tie with the one before, if they are not wanted.</param>
internal sealed class OrderedStream<T>(int parts, DistinctFilter<T>? distinct)
{
    private const int ChunksAhead = 4;

    private readonly Channel<IReadOnlyList<T>> _chunks = Channel.CreateBounded<IReadOnlyList<T>>(ChunksAhead);
    private readonly TaskCompletionSource[] _ended =
        [.. Enumerable.Range(0, parts).Select(_ => new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously))];

    public async ValueTask WriteAsync(PartChunk<T> chunk, CancellationToken cancellation)
    {
        if (chunk.Part > 0)
        {
            await _ended[chunk.Part - 1].Task.WaitAsync(cancellation).ConfigureAwait(false);
        }

        var records = (T[])chunk.Records;
        await _chunks.Writer.WriteAsync(new ArraySegment<T>(records, 0, distinct?.Compact(records) ?? records.Length), cancellation)
            .ConfigureAwait(false);
        if (chunk.IsLast)
        {
            _ended[chunk.Part].SetResult();
        }
    }

    /// <summary>Ends when the reader has room for more.</summary>
    public Task WhenWantedAsync(CancellationToken cancellation) => _chunks.Writer.WaitToWriteAsync(cancellation).AsTask();

    /// <summary>The chunks that are written until <paramref name="merge"/> ends, in success or not.</summary>
    public IAsyncEnumerable<IReadOnlyList<T>> ReadUntil(Task merge, CancellationToken cancellation)
    {
        _ = Blocking.Observed(merge).ContinueWith(_ => _chunks.Writer.Complete(), TaskScheduler.Default);
        return _chunks.Reader.ReadAllAsync(cancellation);
    }
}
