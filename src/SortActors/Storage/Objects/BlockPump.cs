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

    public BlockPump(InputShard<T> shard, string name, ReadOptions<T> options) =>
        WorkerThreads.Start(() => _ = PumpAsync(shard, name, options, _life.Token));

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

    private async Task PumpAsync(InputShard<T> shard, string name, ReadOptions<T> options, CancellationToken cancellation)
    {
        var (cutter, inSource) = (new BlockCutter<T>(options), options.Activity.EnterCaller());
        try
        {
            using var read = new SourceRead<T>((object?)shard.Stream ?? shard.Records!, name, options);
            await foreach (var record in (shard.Stream ?? shard.Records!.ToAsyncEnumerable()).WithCancellation(cancellation)
                .ConfigureAwait(false))
            {
                read.Add(record);
                options.Activity.Step();
                cancellation.ThrowIfCancellationRequested();
                if (cutter.Add(record))
                {
                    await PassAsync().ConfigureAwait(false);
                }
            }

            read.End(shard.Repeatable);
            if (!cutter.IsEmpty)
            {
                await PassAsync().ConfigureAwait(false);
            }
        }
        catch (Exception error)
        {
            _error = ExceptionDispatchInfo.Capture(error);
        }
        finally
        {
            inSource.Dispose();
            _blocks.Writer.Complete();
        }

        async Task PassAsync()
        {
            inSource.Dispose();
            try
            {
                var passed = _blocks.Writer.WriteAsync(cutter.Take(), cancellation).AsTask();
                if (shard.Stream is null)
                {
                    // A sequence may block, so it stays on the worker thread.
                    Blocking.Wait(passed, cancellation);
                }

                await passed.ConfigureAwait(false);
            }
            finally
            {
                inSource = options.Activity.EnterCaller();
            }
        }
    }
}
