using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Storage.Input;

/// <summary>
/// The splits of an input that can be read only once. A local job hands each block straight to its processor. A job on
/// a cluster spools them to a temp file, so that they can be sent again when a node dies.
/// </summary>
/// <param name="spoolDirectory">Where to spool; null in a local job.</param>
/// <param name="compresses">The spool is compressed.</param>
internal sealed class StreamBlocks(string? spoolDirectory, bool compresses = false) : IDisposable
{
    private readonly Lock _gate = new();
    private readonly Dictionary<int, NativeBuffer> _blocks = [];
    private readonly Dictionary<int, Segment> _spooled = [];
    private readonly Dictionary<int, Func<NativeBuffer>> _rereads = [];
    private readonly Stack<NativeBuffer> _spares = new();
    private SpillFile? _spool;
    private bool _disposed;

    public bool AreRepeatable => spoolDirectory is not null;

    /// <summary>Keeps the reader's current block as this split.</summary>
    /// <param name="split">The split.</param>
    /// <param name="reader">Its reader.</param>
    /// <param name="reread">Gives the block again, slowly, if the processor that took it is lost.</param>
    public void Keep(int split, BlockReader reader, Func<NativeBuffer>? reread = null)
    {
        Segment segment;
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (reread is not null)
            {
                _rereads[split] = reread;
            }

            if (spoolDirectory is null)
            {
                _blocks[split] = reader.Detach(_spares.TryPop(out var spare) ? spare : null);
                return;
            }

            _spool ??= new SpillFile(spoolDirectory) { Compresses = compresses };
            segment = _spooled[split] = _spool.Allocate(reader.Length, transient: false);
        }

        segment.Write(0, reader.Block);
    }

    /// <summary>A local job's block, which is the caller's until it is returned.</summary>
    public NativeBuffer Take(int split)
    {
        Func<NativeBuffer>? reread;
        lock (_gate)
        {
            if (_blocks.Remove(split, out var block))
            {
                return block;
            }

            reread = _disposed ? null : _rereads.GetValueOrDefault(split);
        }

        ObjectDisposedException.ThrowIf(reread is null, this);
        return reread();
    }

    public void Return(NativeBuffer block)
    {
        lock (_gate)
        {
            if (_disposed)
            {
                block.Dispose();
                return;
            }

            _spares.Push(block);
        }
    }

    /// <summary>A spooled block.</summary>
    public Stream Open(int split)
    {
        lock (_gate)
        {
            return new SegmentStream(_spooled[split]);
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _disposed = true;
            foreach (var block in (NativeBuffer[])[.. _blocks.Values, .. _spares])
            {
                block.Dispose();
            }

            _blocks.Clear();
            _spares.Clear();
            _spool?.Dispose();
        }
    }

    private sealed class SegmentStream(Segment segment) : SequentialStream
    {
        private long _position;

        public override int Read(Span<byte> buffer)
        {
            var count = (int)Math.Min(buffer.Length, segment.Length - _position);
            segment.Read(_position, buffer[..count]);
            _position += count;
            return count;
        }
    }
}
