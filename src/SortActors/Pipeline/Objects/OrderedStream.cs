using System.Threading.Channels;
using HistoSort.Platform;

namespace HistoSort.Pipeline.Objects;

/// <summary>A sink that lets parts in one after another, no faster than its reader takes them.</summary>
internal sealed class OrderedStream<T>
{
    private const int ChunksAhead = 4;

    private readonly Channel<IReadOnlyList<T>> _chunks = Channel.CreateBounded<IReadOnlyList<T>>(ChunksAhead);
    private readonly TaskCompletionSource[] _ended;

    public OrderedStream(int parts) =>
        _ended = [.. Enumerable.Range(0, parts).Select(_ => new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously))];

    public async ValueTask WriteAsync(PartChunk<T> chunk, CancellationToken cancellation)
    {
        if (chunk.Part > 0)
        {
            await _ended[chunk.Part - 1].Task.WaitAsync(cancellation).ConfigureAwait(false);
        }

        await _chunks.Writer.WriteAsync(chunk.Records, cancellation).ConfigureAwait(false);
        if (chunk.IsLast)
        {
            _ended[chunk.Part].SetResult();
        }
    }

    /// <summary>The chunks that are written until <paramref name="merge"/> ends, in success or not.</summary>
    public IAsyncEnumerable<IReadOnlyList<T>> ReadUntil(Task merge, CancellationToken cancellation)
    {
        _ = Blocking.Observed(merge).ContinueWith(_ => _chunks.Writer.Complete(), TaskScheduler.Default);
        return _chunks.Reader.ReadAllAsync(cancellation);
    }
}
