namespace HistoSort.Platform;

/// <summary>A blocking stream that cannot seek: override <c>Read</c> or <c>Write</c> for spans, or both.</summary>
internal abstract class SequentialStream : Stream
{
    private bool _released;

    public override bool CanRead => true;

    public override bool CanWrite => true;

    public sealed override bool CanSeek => false;

    public sealed override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override int Read(Span<byte> buffer) => throw new NotSupportedException();

    public override void Write(ReadOnlySpan<byte> buffer) => throw new NotSupportedException();

    public override void Flush()
    {
    }

    public sealed override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public sealed override int ReadByte()
    {
        byte value = 0;
        return Read(new Span<byte>(ref value)) == 0 ? -1 : value;
    }

    public sealed override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public sealed override void WriteByte(byte value) => Write(new ReadOnlySpan<byte>(in value));

    public sealed override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public sealed override void SetLength(long value) => throw new NotSupportedException();

    /// <summary>Runs on the first dispose.</summary>
    protected virtual void Release()
    {
    }

    protected sealed override void Dispose(bool disposing)
    {
        if (disposing && !_released)
        {
            _released = true;
            Release();
        }

        base.Dispose(disposing);
    }
}
