using HistoSort.Platform;

namespace HistoSort.Storage.Compression;

/// <summary>
/// Reads gzip block by block for as long as it is BGZF, which shows whether the end marker is there. From the first member
/// that is no such block, a <see cref="GzipReader"/> takes over.
/// </summary>
internal sealed class BgzfReader(LookaheadStream source) : SequentialStream
{
    /// <summary>The message of the exception for a file that ends after a block with content.</summary>
    public const string NoEndMarker = "it has no BGZF end marker";

    private byte[]? _content;
    private int _start;
    private int _end;
    private GzipReader? _rest;

    public override int Read(Span<byte> buffer)
    {
        while (_rest is null && _start == _end)
        {
            if (!NextBlock())
            {
                return 0;
            }
        }

        if (_rest is not null)
        {
            return _rest.Read(buffer);
        }

        var count = Math.Min(buffer.Length, _end - _start);
        _content.AsSpan(_start, count).CopyTo(buffer);
        _start += count;
        return count;
    }

    protected override void Release() => _rest?.Dispose();

    private bool NextBlock()
    {
        ReadOnlySpan<byte> header = source.Peek(Bgzf.HeaderBytes);
        if (Bgzf.BlockSize(header) is > 0 and var size)
        {
            var block = source.Peek(size);
            _content ??= GC.AllocateUninitializedArray<byte>(Bgzf.MaxBlockBytes + 1);
            (_start, _end) = (0, block.Count >= size ? Bgzf.Inflate(block[..size], _content) : throw new InvalidDataException());
            source.Skip(size);
            return true;
        }

        if (header is [0x1F, 0x8B, ..])
        {
            _rest = new GzipReader(source);
            return true;
        }

        if (_content is null)
        {
            throw new InvalidDataException();
        }

        return _end == 0 ? false : throw new InvalidDataException(NoEndMarker);
    }
}
