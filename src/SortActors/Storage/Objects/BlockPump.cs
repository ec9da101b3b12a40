using System.Runtime.ExceptionServices;
using System.Threading.Channels;
using HistoSort.Platform;

namespace HistoSort.Storage.Objects;

/// <summary>
/// Reads a sequence or a stream one block ahead, apart from its reader, who so can be cancelled even while the source hangs. If the job
/// has to give up its turn, the block in progress is cut short, so that it becomes a run, which can spill.
/// </summary>
internal sealed class BlockPump<T> : IDisposable
{
    // What a job may gather without a turn. Less would make a run of every few records of a slow source.
    private const int SuspendedBytes = 32 << 10;

    private readonly Channel<ArraySegment<T>> _blocks = Channel.CreateBounded<ArraySegment<T>>(1);
    private readonly Lifetime _life = new();
    private readonly Lock _gate = new();
    private readonly ShardReader<T> _reader;
    private readonly JobActivity _activity;
    private readonly BlockCutter<T> _cutter;
    private JobActivity.Scope _inSource;
    private ExceptionDispatchInfo? _error;

    public BlockPump(ShardReader<T> reader)
    {
        (_reader, _activity, _cutter) = (reader, reader.Options.Activity, new(reader.Options, reader.BlockLengths));
        WorkerThreads.Start(() => JobActivity.StartSource(isStream: reader.Shard.Stream is not null, () => PumpAsync(_life.Token)));
    }

    /// <summary>Waits for the next block. False is the end, by which the source has been disposed.</summary>
    public async Task<bool> WaitAsync(CancellationToken cancellation)
    {
        var hasBlock = await _blocks.Reader.WaitToReadAsync(cancellation).ConfigureAwait(false);
        (hasBlock ? null : _error)?.Throw();
        return hasBlock;
    }

    public ArraySegment<T>? Next(CancellationToken cancellation) =>
        Blocking.Wait(WaitAsync(cancellation), CancellationToken.None) && _blocks.Reader.TryRead(out var block)
            ? block
            : (ArraySegment<T>?)null;

    public void Dispose() => Blocking.End(_life);

    private async Task PumpAsync(CancellationToken cancellation)
    {
        _inSource = _activity.EnterCaller();
        _activity.AddSource(TryFreeBlock);
        try
        {
            await ReadAsync(_reader.Shard, cancellation).ConfigureAwait(false);
            await PassAsync(isFull: true, cancellation).ConfigureAwait(false);
            _reader.BlockLengths = _cutter.Lengths;
        }
        catch (Exception error)
        {
            _error = ExceptionDispatchInfo.Capture(error);
        }
        finally
        {
            _activity.RemoveSource(TryFreeBlock);
            _inSource.Dispose();
            _blocks.Writer.Complete();
        }
    }

    private async Task ReadAsync(InputShard<T> shard, CancellationToken cancellation)
    {
        using var read = new SourceRead<T>(_reader);
        var records = (shard.Stream ?? shard.Records!.ToAsyncEnumerable()).GetAsyncEnumerator(cancellation);
        await using (records.ConfigureAwait(false))
        {
            while (true)
            {
                var move = records.MoveNextAsync();
                using (move.IsCompleted ? default : _activity.EnterWait())
                {
                    if (!await move.ConfigureAwait(false))
                    {
                        break;
                    }
                }

                var isFull = Add(records.Current, read);
                cancellation.ThrowIfCancellationRequested();
                if (isFull || (_cutter.Bytes > SuspendedBytes && _activity.Resumption is not null))
                {
                    await PassAsync(isFull, cancellation).ConfigureAwait(false);
                }
            }
        }

        read.End();
    }

    private bool Add(T record, SourceRead<T> read)
    {
        read.Add(record);
        _activity.Step();
        lock (_gate)
        {
            return _cutter.Add(record);
        }
    }

    /// <summary>Waits for a turn if the job has none, and then for room for a block that is full.</summary>
    private async Task PassAsync(bool isFull, CancellationToken cancellation)
    {
        _inSource.Dispose();
        try
        {
            await Wait(_activity.Resumption?.Value.WaitAsync(cancellation) ?? Task.CompletedTask).ConfigureAwait(false);
            await Wait(isFull ? Pass() : Task.CompletedTask).ConfigureAwait(false);
        }
        finally
        {
            _inSource = _activity.EnterCaller();
        }

        Task Pass()
        {
            lock (_gate)
            {
                return _cutter.IsEmpty ? Task.CompletedTask : _blocks.Writer.WriteAsync(_cutter.Take(), cancellation).AsTask();
            }
        }

        // A sequence may block, so it stays on the worker thread.
        Task Wait(Task task)
        {
            Blocking.Wait(_reader.Shard.Stream is null ? task : Task.CompletedTask, cancellation);
            return task;
        }
    }

    private bool TryFreeBlock()
    {
        // The user's codec may be blocking under the lock.
        if (_blocks.Reader.Count > 0 || !_gate.TryEnter())
        {
            return false;
        }

        try
        {
            if (_cutter.Bytes > SuspendedBytes && _cutter.MayCutShort)
            {
                _ = _blocks.Reader.Count == 0 && _blocks.Writer.TryWrite(_cutter.Take());
                return false;
            }

            _cutter.Shrink();
            return true;
        }
        finally
        {
            _gate.Exit();
        }
    }
}
