using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>One input: a file, a compressed file, a pipe or standard input. It is opened only when it is first looked at.</summary>
internal sealed class InputFile : IInputHead, IDisposable
{
    private readonly bool _isPipe;
    private Stream? _content;
    private byte[] _head = [];
    private int _headLength;
    private bool _ended;

    /// <param name="name">The path, or <c>-</c>.</param>
    /// <param name="mayGrow">See <see cref="FileSource.MayGrow"/>.</param>
    /// <exception cref="SortException">There is no such file.</exception>
    public InputFile(string name, bool mayGrow = true)
    {
        Name = name;
        var status = name == "-" ? new FileStatus(FileKind.Special) : IoError.WhileReading(name, () => FileStatus.Of(name));
        if (status.Kind is FileKind.Missing or FileKind.Directory)
        {
            throw IoError.Reading(name, status.Kind == FileKind.Missing ? new FileNotFoundException() : new IOException("Is a directory"));
        }

        _isPipe = status.Kind == FileKind.Special;

        // A path under /dev/fd can lead to a file that has no name left, so it is never resolved.
        var path = name.Contains("..", StringComparison.Ordinal) ? RealPath.Of(name) : name;
        Source = status is { Kind: FileKind.Regular, Size: > 0 }
            ? new FileSource(name, path, status.Size, status.Modified, mayGrow, status.Inode)
            : null;
    }

    public string Name { get; }

    public string Extension => Codecs.ContentExtension(Name).ToLowerInvariant();

    /// <summary>The regular file behind it; null for what can be read only once, and for an empty file.</summary>
    public FileSource? Source { get; }

    /// <summary>The file, if its records can be read at any offset.</summary>
    public FileSource? Seekable => Source is { Codec: Codec.None } ? Source : null;

    /// <summary>Opens a pipe ahead of its first read.</summary>
    public void Connect() => _ = _isPipe ? Content : null;

    public ReadOnlySpan<byte> Peek(int bytes)
    {
        while (_headLength < bytes && !_ended)
        {
            if (_headLength == _head.Length)
            {
                Array.Resize(ref _head, (int)Math.Min(Math.Max(bytes, 4096), Math.Max(4L * _head.Length, 64 << 10)));
            }

            var read = Content.Read(_head.AsSpan(_headLength));
            _headLength += read;
            if (read == 0)
            {
                // A job may hold the heads of thousands of small inputs, so each keeps its bytes and no more.
                _content?.Dispose();
                (_content, _ended) = (null, true);
                Array.Resize(ref _head, _headLength);
            }
        }

        return _head.AsSpan(0, Math.Min(bytes, _headLength));
    }

    /// <summary>The content from an offset that was peeked at. It can be taken once.</summary>
    public Stream Take(int offset) => new Rest(this, offset);

    /// <summary>Frees what was peeked at.</summary>
    public void Dispose()
    {
        _content?.Dispose();
        (_content, _head, _headLength, _ended) = (null, [], 0, Source is null);
    }

    private Stream Content => _content ??= Source?.OpenContent() ?? new ContentStream(
        Name,
        Codecs.Of(Name),
        IoError.WhileReading(Name, () => Name == "-" ? DescriptorStream.StandardInput() : DescriptorStream.Open(Name, FileAccess.Read)));

    private sealed class Rest(InputFile input, int position) : SequentialStream
    {
        public override int Read(Span<byte> buffer)
        {
            if (position >= input._headLength)
            {
                return input._ended ? 0 : input.Content.Read(buffer);
            }

            var count = Math.Min(buffer.Length, input._headLength - position);
            input._head.AsSpan(position, count).CopyTo(buffer);
            position += count;
            return count;
        }

        protected override void Release() => input.Dispose();
    }
}
