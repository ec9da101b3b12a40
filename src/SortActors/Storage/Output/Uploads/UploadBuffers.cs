namespace HistoSort.Storage.Output;

/// <summary>The memory of parts that are being filled or sent. A part is held whole, so that its request can be repeated.</summary>
/// <param name="limit">The most bytes in use. One buffer is always given, whatever its size.</param>
internal sealed class UploadBuffers(long limit)
{
    /// <summary>One part is sent while the next is filled.</summary>
    public const long LeastBytes = 2 * Upload.UsualPartBytes;

    private const long MostBytes = 16 * Upload.UsualPartBytes;

    private readonly Stack<byte[]> _free = new();
    private long _used;

    public long Limit => limit;

    /// <summary>The buffers that a job with this memory affords.</summary>
    public static UploadBuffers For(long memory) => new(Math.Clamp(memory / 8, LeastBytes, MostBytes));

    /// <summary>Waits until there is room.</summary>
    public byte[] Take(int size, CancellationToken cancellation)
    {
        size = Math.Max(size, Upload.UsualPartBytes);
        using var wake = cancellation.Register(() => Return(null));
        lock (_free)
        {
            while (_used > 0 && _used + size > limit)
            {
                cancellation.ThrowIfCancellationRequested();
                Monitor.Wait(_free);
            }

            var buffer = _free.TryPop(out var free) && free.Length >= size ? free : GC.AllocateUninitializedArray<byte>(size);
            _used += buffer.Length;
            return buffer;
        }
    }

    public void Return(byte[]? buffer)
    {
        lock (_free)
        {
            if (buffer is not null)
            {
                _used -= buffer.Length;
                _free.Push(buffer);
            }

            Monitor.PulseAll(_free);
        }
    }
}
