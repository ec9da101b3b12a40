using HistoSort.Platform;
using HistoSort.Storage.Output.FileSystem;

namespace HistoSort.Storage.Output;

/// <summary>When a written file is flushed to its storage.</summary>
internal enum Flushing : byte
{
    /// <summary>Whenever the system likes.</summary>
    Never,

    /// <summary>By the commit. Its writers start the write-back, so that the commit has little left to wait for.</summary>
    AtCommit,

    /// <summary>By each writer before it closes the file, since on a remote file system nobody else can.</summary>
    ByWriter,
}

/// <summary>Takes bytes as they are stored. Disposing it without <see cref="Finish"/> abandons them.</summary>
internal abstract class StoredWriter : SequentialStream
{
    /// <summary>Returns once the storage has taken every byte.</summary>
    public abstract void Finish();
}

/// <summary>Writes a file from an offset on, with errors that name the output. Any number may share the file.</summary>
/// <param name="name">The output, for messages.</param>
/// <param name="file">The file.</param>
/// <param name="position">Where to start.</param>
/// <param name="flushing">When the file is flushed.</param>
/// <param name="ownsFile">It was opened for this writer, and is closed with it.</param>
internal sealed class FileWriter(string name, IFile file, long position, Flushing flushing, bool ownsFile = false) : StoredWriter
{
    // Write-back starts for whole blocks of this size, so no page goes to the disk twice.
    private const long WriteBackBytes = 2 << 20;

    private long _position = position;
    private long _writtenBack = position;

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            file.Write(buffer, _position);
            _position += buffer.Length;
            if (flushing != Flushing.Never && (_position & -WriteBackBytes) is var end && end > _writtenBack)
            {
                file.StartFlush(_writtenBack, end - _writtenBack);
                _writtenBack = end;
            }
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw IoError.Writing(name, error);
        }
    }

    /// <summary>Closes a file of its own, and throws if the file system now says that a write failed.</summary>
    public override void Finish()
    {
        if (ownsFile)
        {
            IoError.WhileWriting(name, () =>
            {
                if (flushing == Flushing.ByWriter)
                {
                    file.Flush();
                }

                file.Close();
            });
        }
    }

    protected override void Release()
    {
        if (ownsFile)
        {
            file.Dispose();
        }
    }
}
