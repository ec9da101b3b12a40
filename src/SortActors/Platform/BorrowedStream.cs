using System.Buffers;

namespace HistoSort.Platform;

/// <summary>
/// A caller's stream, which stays open. It is read and written through its asynchronous methods, since some streams, such as a web
/// request's, allow no others and only those can be cancelled. Those that take memory fall back on those that take arrays, but not the
/// other way round.
/// </summary>
internal sealed class BorrowedStream(Stream inner, CancellationToken cancellation) : SequentialStream
{
    private const int MostBytes = 1 << 20;

    public override int Read(Span<byte> buffer)
    {
        var array = ArrayPool<byte>.Shared.Rent(Math.Min(buffer.Length, MostBytes));
        var room = array.AsMemory(0, Math.Min(buffer.Length, array.Length));
        var read = Blocking.Wait(inner.ReadAsync(room, cancellation).AsTask(), cancellation);
        array.AsSpan(0, read).CopyTo(buffer);

        // After a failure the stream may still be using the array, so only a success gives it back.
        ArrayPool<byte>.Shared.Return(array);
        return read;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        var array = ArrayPool<byte>.Shared.Rent(Math.Min(buffer.Length, MostBytes));
        for (int count; !buffer.IsEmpty; buffer = buffer[count..])
        {
            count = Math.Min(buffer.Length, array.Length);
            buffer[..count].CopyTo(array);
            Blocking.Wait(inner.WriteAsync(array.AsMemory(0, count), cancellation).AsTask(), cancellation);
        }

        ArrayPool<byte>.Shared.Return(array);
        Blocking.Wait(inner.FlushAsync(cancellation), cancellation);
    }
}
