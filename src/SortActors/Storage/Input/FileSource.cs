using HistoSort.Platform;
using HistoSort.Storage.Compression;

namespace HistoSort.Storage.Input;

/// <summary>A regular file as it was when the job began. Reading it fails once it has changed.</summary>
/// <param name="Name">The path as the user gave it.</param>
/// <param name="Path">The path to open.</param>
/// <param name="Size">Its size then.</param>
/// <param name="Modified">Its last change then.</param>
/// <param name="MayGrow">Appending is no change, so that a live log can be sorted up to where it was.</param>
/// <param name="Inode">
/// Its <see cref="FileStatus.Inode"/>. Each read opens the path anew, so a larger file in its place must not pass for growth.
/// </param>
internal sealed record FileSource(string Name, string Path, long Size, long Modified, bool MayGrow, ulong Inode = 0)
{
    public Codec Codec => Codecs.Of(Name);

    /// <summary>Its bytes as stored. No descriptor is held between reads, so any number of files can be open.</summary>
    public Stream Open(long offset, long length) => new Range(this, offset, offset + length);

    /// <summary>Its content from the start, decompressed.</summary>
    public Stream OpenContent() => new ContentStream(Name, Codec, Open(0, Size));

    public void ThrowIfChanged()
    {
        var now = IoError.WhileReading(Name, () => FileStatus.Of(Path));
        if (!(MayGrow && now.Size > Size && now.Inode == Inode) && (now.Size, now.Modified) != (Size, Modified))
        {
            throw Changed();
        }
    }

    /// <summary>Fills the buffer from an offset, up to the size that the file had.</summary>
    public int Read(long offset, Span<byte> buffer)
    {
        buffer = buffer[..(int)Math.Clamp(Size - offset, 0, buffer.Length)];
        if (buffer.IsEmpty)
        {
            return 0;
        }

        try
        {
            using var file = File.OpenHandle(Path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            for (var done = 0; done < buffer.Length;)
            {
                var read = RandomAccess.Read(file, buffer[done..], offset + done);
                done += read > 0 ? read : throw Changed();
            }
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw IoError.Reading(Name, error);
        }

        ThrowIfChanged();
        return buffer.Length;
    }

    private SortException Changed() =>
        new($"{Name} changed while it was being sorted; nothing was committed. Sort it again once it is at rest");

    private sealed class Range(FileSource source, long position, long end) : SequentialStream
    {
        public override int Read(Span<byte> buffer)
        {
            var read = source.Read(position, buffer[..(int)Math.Min(buffer.Length, end - position)]);
            position += read;
            return read;
        }
    }
}

/// <summary>An input's bytes after decompression, with errors that name it.</summary>
internal sealed class ContentStream(string name, Codec codec, Stream stored) : SequentialStream
{
    private readonly Stream _content = codec.Decompress(stored);

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return _content.Read(buffer);
        }
        catch (InvalidDataException error)
        {
            throw new SortException(
                $"{name}: the data is damaged, cut short or not {codec.Extension()} at all; "
                + "restore the file, or rename it if it is not compressed",
                error);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw IoError.Reading(name, error);
        }
    }

    protected override void Release() => _content.Dispose();
}
