using HistoSort.Parquet.Keys;
using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Parquet.Writing;

/// <summary>Takes row records and writes a Parquet file, encoding full row groups on other threads while the next one fills.</summary>
internal sealed class EncodingStream(Stream output, OutputLayout layout, IReadOnlyList<LeafKey> keys) : SequentialStream
{
    // Row groups beyond each stream's first, for the whole process: about one a core, up to as many as one merge can feed.
    private static readonly MemoryBudget s_spareGroups = new(
        Math.Clamp(Environment.ProcessorCount, 2, 4) * (long)OutputLayout.SmallestRowGroupBytes);

    private readonly FileJoiner _file = new(output, layout);
    private readonly Queue<(PendingGroup Group, Task Encoded)> _inFlight = [];
    private readonly List<PendingGroup> _all = [];
    private PendingGroup? _filling;
    private bool _stopped;

    public override bool CanRead => false;

    /// <summary>The memory that every stream takes: a row group's records, and at worst as many encoded bytes.</summary>
    public static long WorkingBytes(OutputLayout layout) => 2L * layout.RowGroupBytes;

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        ObjectDisposedException.ThrowIf(_stopped, this);

        // If this throws, Dispose must not finish the file.
        _stopped = true;
        while (!buffer.IsEmpty)
        {
            var count = Math.Min(buffer.Length, PendingGroup.AppendBytes);
            (_filling ??= Create()).Append(buffer[..count]);
            buffer = buffer[count..];
            while (_filling.IsFull)
            {
                var rest = _filling.Rest.ToArray();
                _inFlight.Enqueue((_filling, WorkerThreads.Run(_filling.Encode)));
                _filling = !_inFlight.Peek().Encoded.IsCompleted && s_spareGroups.TryReserve(layout.RowGroupBytes)
                    ? Create()
                    : WriteOldest();
                _filling.Append(rest);
            }
        }

        _stopped = false;
    }

    protected override void Release()
    {
        try
        {
            // Half a record is left only by a job that is failing already.
            if (!_stopped && (_filling ??= Create()).Rest.IsEmpty)
            {
                Finish(_filling);
            }
        }
        finally
        {
            _stopped = true;
            while (_inFlight.TryDequeue(out var entry))
            {
                entry.Encoded.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
            }

            _all.ForEach(group => group.Dispose());
            s_spareGroups.Release(Math.Max(0L, _all.Count - 1) * layout.RowGroupBytes);
        }
    }

    private PendingGroup Create()
    {
        _all.Add(new PendingGroup(layout, keys));
        return _all[^1];
    }

    private PendingGroup WriteOldest()
    {
        var (group, encoded) = _inFlight.Dequeue();
        encoded.GetAwaiter().GetResult();
        _file.Add(group);
        group.Clear();
        return group;
    }

    private void Finish(PendingGroup last)
    {
        last.Encode();
        while (_inFlight.Count > 0)
        {
            WriteOldest();
        }

        _file.Add(last);
        _file.Finish();
    }
}
