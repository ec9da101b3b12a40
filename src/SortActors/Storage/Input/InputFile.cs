using HistoSort.Platform;
using HistoSort.Records;
using HistoSort.Records.Hive;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>One input: a file or an object, a pipe or standard input. A pipe is opened only when it is first looked at.</summary>
internal sealed class InputFile : IInputHead, IDisposable
{
    private const string StandardInputPath = "/dev/stdin";

    private readonly Decompression _rule;
    private readonly Lazy<SeekableContent?> _seekable;
    private Func<Stream>? _copy;
    private Stream? _pipe;
    private Stream? _content;
    private byte[] _head = [];
    private int _headLength;
    private bool _ended;
    private string? _doubt;

    /// <param name="name">The path, or <c>-</c>.</param>
    /// <param name="rule">What shows that it is compressed.</param>
    /// <param name="growthBytes">The bytes that its <see cref="GrowthCheck"/> starts with; 0 if it may not grow.</param>
    /// <param name="standardInput">Is read in place of the process's own.</param>
    /// <exception cref="SortException">There is no such file, or its compression cannot be decoded.</exception>
    public InputFile(string name, Decompression rule = Decompression.ByHeader, long growthBytes = 0, Stream? standardInput = null)
    {
        (Name, _rule, _pipe) = (name, rule, name == "-" ? standardInput : null);
        Status = _pipe is not null ? default : name == "-" ? StandardInputStatus() : IoError.WhileReading(name, () => Store.Status(name));
        if (name != "-" && Status.Kind is FileKind.Missing or FileKind.Directory)
        {
            throw Status.Kind == FileKind.Directory ? IoError.Reading(name, new IOException("Is a directory"))
                : Store.IsObject(name) ? ObjectStore.Missing(name)
                : IoError.Reading(name, new FileNotFoundException());
        }

        if (!IsPipe && Status.Size > 0)
        {
            // A path under /dev/fd can lead to a file that has no name left, so it is never resolved.
            var path = name.Contains("..", StringComparison.Ordinal) ? Store.Resolve(name) : name;
            var file = new FileSource(name, path, Status.Size, Status.Modified) { Version = Status.Version };
            var head = new byte[Math.Min(Status.Size, CompressionHeader.Bytes)];
            var growth = growthBytes > 0 && !file.IsObject ? new GrowthCheck(file, Status, growthBytes) : null;
            Source = file with { Codec = rule.Choose(name, head.AsSpan(0, file.ReadUnchecked(0, head))), Growth = growth };
        }

        _seekable = new(() => Source is null ? null : SeekableContent.Of(Source), LazyThreadSafetyMode.PublicationOnly);
    }

    private InputFile(InputFile other) => (Name, _rule, Status, Source, _seekable, _copy, _doubt) =
        (other.Name, other._rule, other.Status, other.Source, other._seekable, other._copy, other._doubt);

    public string Name { get; }

    public string Extension => Codecs.ContentExtension(Name).ToLowerInvariant();

    /// <summary>A path that leads to it.</summary>
    public string Path => Name == "-" ? StandardInputPath : Name;

    /// <summary>What <see cref="Path"/> led to when the job began.</summary>
    public FileStatus Status { get; }

    public HivePartition? Partition { get; set; }

    /// <summary>Warnings about the folders that it and later inputs were found in.</summary>
    public string[] FolderWarnings { get; set; } = [];

    /// <summary>It can be read only once.</summary>
    public bool IsPipe => Name == "-" || Status.Kind == FileKind.Special;

    /// <summary>The regular file behind it; null for what can be read only once, and for an empty file.</summary>
    public FileSource? Source { get; }

    /// <summary>Its content, if that can be read at any offset.</summary>
    public SeekableContent? Seekable => _seekable.Value;

    /// <summary>Warnings about what has been read of it.</summary>
    public IEnumerable<string> Doubts => FolderWarnings.Concat(new[] { Source?.Growth?.Doubt, _doubt }.OfType<string>());

    /// <summary>Opens a pipe ahead of its first read.</summary>
    public void Connect() => _ = IsPipe && !_ended ? Pipe : null;

    /// <summary>The same file as it was planned, for a job that starts over.</summary>
    public InputFile Reopen() => new(this) { Partition = Partition, FolderWarnings = FolderWarnings };

    /// <summary>Uses up what can be read only once, so that each <see cref="Reopen"/> has a copy to read.</summary>
    public void KeepIn(PipeCopies copies, CancellationToken cancellation) =>
        _copy ??= Source is null ? copies.Keep(this, cancellation) : null;

    public ReadOnlySpan<byte> Peek(int bytes)
    {
        while (_headLength < bytes && !_ended)
        {
            if (_headLength == _head.Length)
            {
                Array.Resize(ref _head, (int)Math.Min(Math.Max(bytes, 4096), Math.Max(4L * _head.Length, 64 << 10)));
            }

            var read = Read(_head.AsSpan(_headLength));
            if (_headLength == 0)
            {
                _rule.CheckContent(Name, _head.AsSpan(0, read));
            }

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
        (_content ?? _pipe)?.Dispose();
        (_content, _head, _headLength, _ended) = (null, [], 0, Source is null);
    }

    private Stream Content => _content ??= Source?.OpenContent() ?? _copy?.Invoke() ?? PipeContent();

    // A file of size 0 may have content, as under /proc. An object has none.
    private Stream Pipe => _pipe ??=
        Store.IsObject(Name) ? Stream.Null
        : IoError.WhileReading(Name, () => Name == "-" ? DescriptorStream.StandardInput() : DescriptorStream.Open(Name, FileAccess.Read));

    // It is known only to see whether standard input is a file that the output replaces.
    private static FileStatus StandardInputStatus()
    {
        FileStatus status = default;
        IoError.Ignore(() => status = FileStatus.Of(StandardInputPath));
        return status;
    }

    private int Read(Span<byte> buffer)
    {
        var read = Content.Read(buffer);
        _doubt ??= read == 0 && _rule != Decompression.ByName ? (_content as ContentStream)?.Doubt : null;
        return read;
    }

    private ContentStream PipeContent()
    {
        var stored = new LookaheadStream(Pipe, CompressionHeader.Bytes);
        return new ContentStream(Name, _rule.Choose(Name, IoError.WhileReading(Name, () => stored.Peek(CompressionHeader.Bytes))), stored);
    }

    private sealed class Rest(InputFile input, int position) : SequentialStream
    {
        public override int Read(Span<byte> buffer)
        {
            if (position >= input._headLength)
            {
                return input._ended ? 0 : input.Read(buffer);
            }

            var count = Math.Min(buffer.Length, input._headLength - position);
            input._head.AsSpan(position, count).CopyTo(buffer);
            position += count;
            return count;
        }

        protected override void Release() => input.Dispose();
    }
}
