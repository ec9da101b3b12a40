using HistoSort.Platform;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Output;

/// <summary>
/// Cuts a stream into the parts of an upload, and sends several at once. The cuts depend only on the slot and the sizes, so a second
/// attempt at a piece writes the same parts.
/// </summary>
/// <param name="slot">The upload, and the numbers to use.</param>
/// <param name="buffers">Limits the parts in flight.</param>
/// <param name="finished">Gets the parts once the store has them all.</param>
/// <param name="cancellation">Stops it.</param>
internal sealed class UploadWriter(UploadSlot slot, UploadBuffers buffers, Action<UploadedPart[]> finished, CancellationToken cancellation)
    : StoredWriter
{
    private const int LargestPart = 2000 << 20;

    // Past the size that was expected each part has this share of all before it, so 10,000 parts hold the largest object.
    private const int Growth = 1000;

    private readonly IObjectClient _client = ObjectStores.For(slot.Upload.Name.ToString()).Client;
    private readonly Lifetime _life = new(cancellation);
    private readonly List<Task<UploadedPart>> _sent = [];
    private byte[]? _buffer;
    private int _partBytes;
    private int _filled;
    private int _confirmed;
    private long _before;

    /// <summary>About how many bytes will come; 0 if that is not known.</summary>
    public long Expected { get; set; }

    /// <summary><see cref="Expected"/> is exact, and other parts may follow these, so even the last must not be small.</summary>
    public bool IsExact { get; init; }

    /// <summary>The memory for parts, which may be changed before the first write.</summary>
    public UploadBuffers Buffers { get; set; } = buffers;

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            if (_buffer is null)
            {
                _partBytes = NextPartBytes();
                _buffer = Buffers.Take(_partBytes, _life.Token);
                Confirm(waits: false);
            }

            var count = Math.Min(buffer.Length, _partBytes - _filled);
            buffer[..count].CopyTo(_buffer.AsSpan(_filled));
            buffer = buffer[count..];
            if ((_filled += count) == _partBytes)
            {
                Send();
            }
        }
    }

    public override void Finish()
    {
        // Even an empty object needs a part.
        if (_filled > 0 || (_sent.Count == 0 && slot.FirstPart == 1))
        {
            Send();
        }

        Confirm(waits: true);
        finished([.. _sent.Select(part => part.Result)]);
    }

    protected override void Release()
    {
        // A part that arrived after the abort would be kept, and billed.
        _life.Dispose();
        Requests.WaitQuietly(_sent);
        Buffers.Return(_buffer);
        _buffer = null;
    }

    private int NextPartBytes()
    {
        long bytes;
        if (IsExact)
        {
            var wanted = (Expected + Upload.UsualPartBytes - 1) / Upload.UsualPartBytes;
            var left = Math.Clamp(Math.Min(wanted, Expected / Upload.LeastPartBytes), 1, slot.Parts) - _sent.Count;
            bytes = left > 0 ? (Expected - _before) / left : 0;
        }
        else
        {
            // The slack is for a container or a count, which can make the output larger than its records.
            var planned = Math.Max(Upload.UsualPartBytes, 2 * Expected / slot.Parts);
            bytes = Math.Min(LargestPart, _before < Expected * 3 / 2 ? planned : Math.Max(planned, _before / Growth));
        }

        return _sent.Count < slot.Parts && bytes is > 0 and <= LargestPart
            ? (int)bytes
            : throw new SortException($"cannot write: {slot.Upload.Name}: it is too large for one object; cut it with --parts");
    }

    private void Send()
    {
        _sent.Add(Blocking.Observed(SendAsync(slot.FirstPart + _sent.Count, _buffer, _filled)));
        (_buffer, _before, _filled) = (null, _before + _filled, 0);
    }

    private async Task<UploadedPart> SendAsync(int number, byte[]? buffer, int length)
    {
        try
        {
            // Signing reads the whole part, which need not hold up the merge.
            var content = new ArraySegment<byte>(buffer ?? [], 0, length);
            return await Task.Run(() => _client.UploadAsync(slot.Upload.Name, slot.Upload.Id, number, content, _life.Token))
                .ConfigureAwait(false);
        }
        finally
        {
            Buffers.Return(buffer);
        }
    }

    /// <summary>Throws for the first part that has failed.</summary>
    private void Confirm(bool waits)
    {
        for (; _confirmed < _sent.Count && (waits || _sent[_confirmed].IsCompleted); _confirmed++)
        {
            IoError.WhileWriting(slot.Upload.Name.ToString(), () => Blocking.Wait(_sent[_confirmed]));
        }
    }
}
