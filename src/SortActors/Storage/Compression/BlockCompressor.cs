using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Compresses blocks of a fixed size side by side, each as BGZF blocks or a zstd frame of its own, which every reader joins. The
/// bytes depend only on the content, not on the threads. Disposing it finishes the file and leaves it open.
/// </summary>
internal sealed class BlockCompressor(Stream file, Codec codec, int threads) : SequentialStream
{
    private const int BlockBytes = 1 << 20;

    /// <summary>The memory that each thread takes.</summary>
    public const int BytesPerThread = 4 * BlockBytes;

    private readonly Queue<(Block Block, Task Compressed)> _pending = new();
    private Block _open = new();
    private bool _started;

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            var take = Math.Min(buffer.Length, BlockBytes - (int)_open.Plain.Length);
            _open.Plain.Write(buffer[..take]);
            buffer = buffer[take..];
            if (_open.Plain.Length == BlockBytes)
            {
                Submit(last: false);
                if (_pending.Count > threads)
                {
                    _open = WriteOldest();
                }
            }
        }
    }

    protected override void Release()
    {
        // BGZF has an end marker, and zstd needs at least one frame.
        if (_open.Plain.Length > 0 || !_started || codec == Codec.Gzip)
        {
            Submit(last: true);
        }

        while (_pending.Count > 0)
        {
            WriteOldest();
        }
    }

    private void Submit(bool last)
    {
        // The block is its thread's from here on, also if the next write fails.
        var block = _open;
        (_open, _started) = (new Block(), true);
        var plain = block.Plain.GetBuffer().AsMemory(0, (int)block.Plain.Length);
        _pending.Enqueue((block, WorkerThreads.Run(() => codec.Compress(plain.Span, block.Packed, last))));
    }

    private Block WriteOldest()
    {
        var (block, compressed) = _pending.Dequeue();
        compressed.GetAwaiter().GetResult();
        block.Packed.WriteTo(file);
        block.Plain.SetLength(0);
        block.Packed.SetLength(0);
        return block;
    }

    private sealed class Block
    {
        public MemoryStream Plain { get; } = new();

        public MemoryStream Packed { get; } = new();
    }
}
