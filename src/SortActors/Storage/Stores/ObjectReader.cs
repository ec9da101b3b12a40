using System.Buffers;
using HistoSort.Platform;

namespace HistoSort.Storage.Stores;

/// <summary>
/// One version of an object as a stream. A store is fast only with many requests in flight, so it fetches ahead in ranges: up to the end
/// that the caller has announced, or else by as much as has been read in a row. All readers of a process share one allowance for that.
/// </summary>
internal sealed class ObjectReader(ObjectStore store, string path, long size, string version) : Stream
{
    private const int SmallestRange = 64 << 10;
    private const int LargestRange = 2 << 20;
    private const int MostRangesAhead = 8;
    private const long Allowance = 32 << 20;

    private static long s_ahead;

    private readonly ObjectName _name = ObjectName.Parse(path);
    private readonly Queue<Fetch> _fetches = new();
    private Lifetime? _life;
    private long _position;
    private long _requested;
    private long _inRow;
    private long? _expectedEnd;

    public override bool CanRead => true;

    public override bool CanSeek => true;

    public override bool CanWrite => false;

    public override long Length => size;

    public override long Position
    {
        get => _position;
        set
        {
            if (value != _position)
            {
                DropFetches();
                (_position, _requested, _inRow, _expectedEnd) = (value, value, 0, null);
            }
        }
    }

    /// <summary>Says that these bytes will be read next, and starts to fetch them.</summary>
    public ObjectReader Expect(long offset, long length)
    {
        Position = offset;
        _expectedEnd = offset + Math.Min(length, size - offset);
        if (EdgeOf(length) is null)
        {
            FetchAhead();
        }

        return this;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        buffer = buffer[..(int)Math.Clamp(size - _position, 0, buffer.Length)];
        try
        {
            var count = buffer.IsEmpty ? 0 : _fetches.Count == 0 && TryReadEdge(buffer) ? buffer.Length : ReadFetched(buffer);
            (_position, _inRow) = (_position + count, _inRow + count);
            _requested = Math.Max(_requested, _position);
            return count;
        }
        catch (StoreException error)
        {
            throw error.Fault == StoreFault.Changed ? IoError.Changed(path) : IoError.Reading(path, error);
        }
    }

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => _position, _ => size };

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Flush()
    {
    }

    protected override void Dispose(bool disposing)
    {
        DropFetches();
        base.Dispose(disposing);
    }

    /// <summary>The edge that holds the next bytes, if one does.</summary>
    private (long Start, long Length)? EdgeOf(long count)
    {
        var tail = Math.Max(0, size - EdgeCache.TailBytes);
        return _position >= tail ? (tail, size - tail) : _position + count <= EdgeCache.HeadBytes ? (0, EdgeCache.HeadBytes) : null;
    }

    private bool TryReadEdge(Span<byte> buffer)
    {
        if (EdgeOf(buffer.Length) is not var (start, length))
        {
            return false;
        }

        var edge = store.Edges.Get(path, version, start, () =>
        {
            var bytes = new byte[length];
            Blocking.Wait(store.Client.ReadAsync(_name, version, start, bytes, Requests.Cancellation));
            return bytes;
        });
        edge.AsSpan((int)(_position - start), buffer.Length).CopyTo(buffer);
        return true;
    }

    private int ReadFetched(Span<byte> buffer)
    {
        FetchAhead();
        if (_fetches.Count == 0)
        {
            // What the caller waits for needs no allowance, so every reader makes progress.
            Start(Math.Min(buffer.Length, LargestRange), reserved: 0);
        }

        var first = _fetches.Peek();
        Blocking.Wait(first.Done, Requests.Cancellation);
        var bytes = first.Buffer.AsSpan((int)(_position - first.Offset)..first.Length);
        var count = Math.Min(bytes.Length, buffer.Length);
        bytes[..count].CopyTo(buffer);
        if (count == bytes.Length)
        {
            Interlocked.Add(ref s_ahead, -_fetches.Dequeue().Reserved);
            ArrayPool<byte>.Shared.Return(first.Buffer);
        }

        return count;
    }

    private void FetchAhead()
    {
        var end = _expectedEnd ?? Math.Min(size, _position + (_inRow < SmallestRange ? 0 : _inRow));
        var most = _expectedEnd is null ? Math.Clamp(_inRow / 2, SmallestRange, LargestRange) : LargestRange;
        while (_requested < end && _fetches.Count < MostRangesAhead)
        {
            var length = (int)Math.Min(most, (_expectedEnd ?? size) - _requested);
            if (Interlocked.Add(ref s_ahead, length) > Allowance)
            {
                Interlocked.Add(ref s_ahead, -length);
                return;
            }

            Start(length, reserved: length);
        }
    }

    private void Start(int length, int reserved)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(length);
        var done = store.Client.ReadAsync(_name, version, _requested, buffer.AsMemory(0, length), (_life ??= new()).Token);
        _fetches.Enqueue(new Fetch(_requested, buffer, length, reserved, Blocking.Observed(done)));
        _requested += length;
    }

    // Their buffers may still be written, so they do not go back to the pool.
    private void DropFetches()
    {
        _life?.Dispose();
        _life = null;
        while (_fetches.TryDequeue(out var fetch))
        {
            Interlocked.Add(ref s_ahead, -fetch.Reserved);
        }
    }

    private sealed record Fetch(long Offset, byte[] Buffer, int Length, int Reserved, Task Done);
}
