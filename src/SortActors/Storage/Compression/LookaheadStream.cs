using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>A buffered stream whose next bytes can be looked at before they are taken. It owns its source.</summary>
internal sealed class LookaheadStream(Stream source, int capacity = 80 << 10) : SequentialStream
{
    private readonly byte[] _buffer = GC.AllocateUninitializedArray<byte>(capacity);
    private int _start;
    private int _end;
    private long _taken;
    private bool _ended;

    /// <summary>The bytes taken so far.</summary>
    public override long Position => _taken;

    /// <summary>All that is at hand: at least <paramref name="count"/> bytes, unless the stream ends first.</summary>
    public ArraySegment<byte> Peek(int count)
    {
        if (_end - _start < count && !_ended)
        {
            _buffer.AsSpan(_start.._end).CopyTo(_buffer);
            (_start, _end) = (0, _end - _start);
            _end += source.ReadAtLeast(_buffer.AsSpan(_end), count - _end, throwOnEndOfStream: false);
            _ended = _end < count;
        }

        return new ArraySegment<byte>(_buffer, _start, _end - _start);
    }

    /// <summary>Takes bytes that were peeked at.</summary>
    public void Skip(int count) => (_start, _taken) = (_start + count, _taken + count);

    /// <summary>Takes the zeros that pad a file. Returns whether it ends with them.</summary>
    public bool SkipZeros()
    {
        for (ReadOnlySpan<byte> bytes; !(bytes = Peek(1)).IsEmpty; Skip(bytes.Length))
        {
            if (bytes.IndexOfAnyExcept((byte)0) is >= 0 and var zeros)
            {
                Skip(zeros);
                return false;
            }
        }

        return true;
    }

    public override int Read(Span<byte> buffer)
    {
        if (_start == _end && buffer.Length >= _buffer.Length && !_ended)
        {
            var read = source.Read(buffer);
            (_taken, _ended) = (_taken + read, read == 0);
            return read;
        }

        ReadOnlySpan<byte> bytes = Peek(1);
        var count = Math.Min(bytes.Length, buffer.Length);
        bytes[..count].CopyTo(buffer);
        Skip(count);
        return count;
    }

    protected override void Release() => source.Dispose();
}
