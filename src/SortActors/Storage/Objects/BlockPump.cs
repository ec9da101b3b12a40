using System.Runtime.ExceptionServices;
using System.Threading.Channels;
using HistoSort.Platform;

namespace HistoSort.Storage.Objects;

/// <summary>
/// Reads a sequence or a stream one block ahead, apart from its reader, who so can be cancelled even while the source hangs.
/// </summary>
internal sealed class BlockPump<T> : IDisposable
{
    private readonly Channel<ArraySegment<T>> _blocks = Channel.CreateBounded<ArraySegment<T>>(1);
    private readonly Lifetime _life = new();
    private ExceptionDispatchInfo? _error;

    public BlockPump(InputShard<T> shard, BlockLimits<T> limits) => WorkerThreads.Start(() => _ = PumpAsync(shard, limits, _life.Token));

    /// <summary>Waits for the next block. Null is the end, by which the source has been disposed.</summary>
    public ArraySegment<T>? Next(CancellationToken cancellation)
    {
        if (Blocking.Wait(_blocks.Reader.WaitToReadAsync(cancellation).AsTask(), cancellation) && _blocks.Reader.TryRead(out var block))
        {
            return block;
        }

        _error?.Throw();
        return null;
    }

    public void Dispose() => Blocking.End(_life);

    private async Task PumpAsync(InputShard<T> shard, BlockLimits<T> limits, CancellationToken cancellation)
    {
        try
        {
            if (shard.Stream is null)
            {
                Pump(shard.Records!, limits, cancellation);
                return;
            }

            var cutter = new BlockCutter<T>(limits);
            await foreach (var record in shard.Stream.WithCancellation(cancellation).ConfigureAwait(false))
            {
                cancellation.ThrowIfCancellationRequested();
                if (cutter.Add(record))
                {
                    await _blocks.Writer.WriteAsync(cutter.Take(), cancellation).ConfigureAwait(false);
                }
            }

            if (!cutter.IsEmpty)
            {
                await _blocks.Writer.WriteAsync(cutter.Take(), cancellation).ConfigureAwait(false);
            }
        }
        catch (Exception error)
        {
            _error = ExceptionDispatchInfo.Capture(error);
        }
        finally
        {
            _blocks.Writer.Complete();
        }
    }

    // A sequence may block, so it stays on the worker thread.
    private void Pump(IEnumerable<T> records, BlockLimits<T> limits, CancellationToken cancellation)
    {
        foreach (var block in BlockCutter<T>.Cut(records, limits, cancellation))
        {
            Blocking.Wait(_blocks.Writer.WriteAsync(block, cancellation).AsTask(), cancellation);
        }
    }
}
