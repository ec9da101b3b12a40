using HistoSort.Platform;
using HistoSort.Storage.Compression;
using HistoSort.Storage.Stores;

namespace HistoSort.Storage.Input;

/// <summary>A regular file or an object as it was when the job began. Reading it fails once it has changed.</summary>
/// <param name="Name">The path as the user gave it.</param>
/// <param name="Path">The path to open.</param>
/// <param name="Size">Its size then.</param>
/// <param name="Modified">Its last change then.</param>
/// <param name="Codec">Its compression.</param>
internal sealed record FileSource(string Name, string Path, long Size, long Modified, Codec Codec = Codec.None)
{
    /// <summary>Lets a live log be sorted up to where it was; null if any change fails the job.</summary>
    public GrowthCheck? Growth { get; init; }

    /// <summary>A node may read it itself. Only the reader of a .Z file learns that it may be cut, and only the driver warns.</summary>
    public bool SuitsNodes => Codec != Codec.Compress;

    /// <summary>The ETag that an object's reads are held to; null for a file.</summary>
    public string? Version { get; init; }

    public bool IsObject => Store.IsObject(Path);

    /// <summary>Its bytes as stored. No descriptor is held between reads, so any number of files can be open.</summary>
    public Stream OpenStored(long offset = 0) => IsObject ? OpenObject(offset) : new Stored(this, offset);

    /// <summary>Its content from the start, decompressed.</summary>
    public Stream OpenContent() => new ContentStream(Name, Codec, OpenStored());

    /// <summary>A range of the content of a file that has a <see cref="SeekableContent"/>.</summary>
    /// <param name="position">Where it starts, as <see cref="SeekableContent.PositionOf"/> gives it.</param>
    /// <param name="length">Its size.</param>
    public Stream Open(long position, long length)
    {
        if (Codec == Codec.None)
        {
            return new Range(IsObject ? OpenObject(position).Expect(position, length) : OpenStored(position), length);
        }

        var (block, within) = BgzfIndex.Split(position);
        var content = new ContentStream(Name, Codec, OpenStored(block));
        content.ReadExactly(new byte[within]);
        return new Range(content, length);
    }

    public FileStatus Status() => IoError.WhileReading(Name, () => Store.Status(Path));

    public void ThrowIfChanged()
    {
        var now = Status();
        if (Growth is not null)
        {
            Growth.Check(now);
        }
        else if ((now.Size, now.Modified, now.Version) != (Size, Modified, Version))
        {
            throw Changed();
        }
    }

    /// <summary>Fills the buffer with stored bytes from an offset, up to the size that the file had.</summary>
    public int Read(long offset, Span<byte> buffer)
    {
        var read = ReadUnchecked(offset, buffer);
        if (read > 0 && !IsObject)
        {
            ThrowIfChanged();
        }

        return read;
    }

    /// <summary>The same, whether or not the file has changed.</summary>
    public int ReadUnchecked(long offset, Span<byte> buffer)
    {
        buffer = buffer[..(int)Math.Clamp(Size - offset, 0, buffer.Length)];
        if (buffer.IsEmpty)
        {
            return 0;
        }

        if (IsObject)
        {
            using var stored = OpenObject(offset);
            stored.ReadExactly(buffer);
            return buffer.Length;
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

        return buffer.Length;
    }

    public SortException Changed() => IoError.Changed(Name);

    private ObjectReader OpenObject(long offset) =>
        new(ObjectStores.For(Path), Path, Size, Version ?? throw Changed()) { Position = offset };

    private sealed class Stored(FileSource source, long position) : SequentialStream
    {
        public override int Read(Span<byte> buffer)
        {
            var read = source.Read(position, buffer);
            position += read;
            return read;
        }
    }

    private sealed class Range(Stream content, long left) : SequentialStream
    {
        public override int Read(Span<byte> buffer)
        {
            var read = left == 0 ? 0 : content.Read(buffer[..(int)Math.Min(buffer.Length, left)]);
            left -= read;
            return read;
        }

        protected override void Release() => content.Dispose();
    }
}
