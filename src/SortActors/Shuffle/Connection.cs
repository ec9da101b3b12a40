using HistoSort.Platform;

namespace HistoSort.Shuffle;

/// <summary>
/// The stream that users of a <see cref="Channel"/> see: it cuts writes into chunks and reads through the chunks that came.
/// </summary>
internal sealed class Connection(Channel channel, CancellationToken cancellation, CancellationToken jobEnding) : SequentialStream
{
    private readonly CancellationTokenRegistration _cancelled = cancellation.Register(() => channel.Break("the work was cancelled"));
    private readonly CancellationTokenRegistration _ended = jobEnding.Register(() => channel.Break("the job has ended"));
    private ArraySegment<byte> _reading = ArraySegment<byte>.Empty;
    private ArraySegment<byte> _writing = ArraySegment<byte>.Empty;
    private int _read;
    private int _written;

    public override int Read(Span<byte> buffer)
    {
        if (_read == _reading.Count && !buffer.IsEmpty)
        {
            Recycle(ref _reading);
            _read = 0;
            _reading = channel.Take();
        }

        var count = Math.Min(buffer.Length, _reading.Count - _read);
        _reading.AsSpan(_read, count).CopyTo(buffer);
        _read += count;
        return count;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            if (_writing.Count == 0)
            {
                _writing = channel.Route.Rent(channel.Route.ChunkSize);
            }

            var count = Math.Min(buffer.Length, _writing.Count - _written);
            buffer[..count].CopyTo(_writing.AsSpan(_written));
            buffer = buffer[count..];
            _written += count;
            if (_written == _writing.Count)
            {
                Flush();
            }
        }
    }

    public override void Flush()
    {
        if (_written > 0)
        {
            channel.Put(Seal());
        }
    }

    protected override void Release()
    {
        _cancelled.Unregister();
        _ended.Unregister();
        channel.Close(Seal());
        Recycle(ref _reading);
        Recycle(ref _writing);
        _read = 0;
    }

    private ArraySegment<byte> Seal()
    {
        var chunk = _writing[.._written];
        _written = 0;
        if (chunk.Count > _writing.Count / 2)
        {
            _writing = ArraySegment<byte>.Empty;
            return chunk;
        }

        // The window counts bytes, so a short chunk must not tie up a whole buffer.
        var copy = chunk.Count == 0 ? ArraySegment<byte>.Empty : channel.Route.Rent(chunk.Count);
        chunk.AsSpan().CopyTo(copy);
        return copy;
    }

    private void Recycle(ref ArraySegment<byte> buffer)
    {
        channel.Route.Recycle(buffer);
        buffer = ArraySegment<byte>.Empty;
    }
}
