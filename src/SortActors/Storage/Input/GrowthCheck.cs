using System.Buffers;
using HistoSort.Platform;

namespace HistoSort.Storage.Input;

/// <summary>A file grew after some of it had been read, and nothing can show that those bytes are still the same.</summary>
internal sealed class InputGrewException(string name) : SortException($"{name} grew while it was being sorted; sort it again");

/// <summary>
/// Tells a file that was appended to from one that was rewritten larger. When the job begins it keeps a checksum of the
/// file's two ends, which is all that a file at rest ever costs. At the first sign of a change the ends must still match,
/// and the checksum is widened to all the planned bytes. That one must match when the reading is over. What was read before
/// then is not proven, so the job starts over or, if it cannot, warns. Thread-safe.
/// </summary>
internal sealed class GrowthCheck
{
    private const int ChunkBytes = 64 << 10;

    private readonly Lock _gate = new();
    private readonly FileSource _file;
    private readonly FileStatus _planned;
    private long _covered;
    private uint _checksum;
    private bool _unconfirmed;
    private bool _mayStartOver;
    private volatile bool _unproven;

    /// <param name="file">The file.</param>
    /// <param name="planned">Its status when the job began.</param>
    /// <param name="bytes">How many of its bytes the checksum covers at first.</param>
    public GrowthCheck(FileSource file, FileStatus planned, long bytes) =>
        (_file, _planned, _covered, _checksum) = (file, planned, bytes, Checksum(file, bytes));

    /// <summary>A warning if the job keeps bytes that were read before the checksum was whole.</summary>
    public string? Doubt => _unproven
        ? $"{_file.Name} grew while it was being read, and only its first {_file.Size} bytes were taken; that is right if it was only "
            + "appended to, but an edit in its middle at that time would not have been seen"
        : null;

    /// <summary>The job can start over, so it should rather do that than keep bytes which are not proven.</summary>
    /// <exception cref="InputGrewException">It has read such bytes already.</exception>
    public void AllowStartOver() => _mayStartOver = !_unproven ? true : throw new InputGrewException(_file.Name);

    /// <summary>Covers all the planned bytes, for a job that drops what it has read.</summary>
    public void StartOver()
    {
        Widen();
        _unproven = false;
    }

    /// <summary>Makes the checksum cover at least this many bytes.</summary>
    /// <exception cref="SortException">Those that it covered have changed.</exception>
    public void Widen(long bytes = long.MaxValue)
    {
        lock (_gate)
        {
            if (_covered < Math.Min(bytes, _file.Size))
            {
                var wider = Checksum(_file, bytes);
                Compare();
                (_covered, _checksum) = (bytes, wider);
            }
        }
    }

    /// <summary>Judges the file's status after a read.</summary>
    /// <exception cref="InputGrewException">The job should start over.</exception>
    /// <exception cref="SortException">The file has changed in another way than by growing.</exception>
    public void Check(FileStatus now)
    {
        if (now.IsUnchangedSince(_planned))
        {
            return;
        }

        if (now.Size == _planned.Size && now.Modified != _planned.Modified)
        {
            // An append sets the time a moment before the size.
            Thread.Sleep(50);
            now = _file.Status();
        }

        // With the same size and time, either only its metadata changed, or a program has put the time back.
        var grew = now.Size > _planned.Size && now.Inode == _planned.Inode;
        if (!grew && (now.Size, now.Modified) != (_planned.Size, _planned.Modified))
        {
            throw _file.Changed();
        }

        lock (_gate)
        {
            if (_covered < _file.Size)
            {
                Widen();
                _unproven = !_mayStartOver ? true : throw new InputGrewException(_file.Name);
            }
            else if (!_unconfirmed)
            {
                Compare();
            }

            _unconfirmed = true;
        }
    }

    /// <summary>If the file was read while it grew, proves that its planned bytes stayed the same.</summary>
    public void Confirm()
    {
        lock (_gate)
        {
            if (_unconfirmed)
            {
                Compare();
                _unconfirmed = false;
            }
        }
    }

    private static uint Checksum(FileSource file, long bytes)
    {
        var chunk = ArrayPool<byte>.Shared.Rent(ChunkBytes);
        var sum = bytes >= file.Size ? Add(0, 0, file.Size) : Add(Add(0, 0, bytes / 2), file.Size - (bytes / 2), file.Size);
        ArrayPool<byte>.Shared.Return(chunk);
        return sum;

        uint Add(uint sum, long from, long to)
        {
            for (; from < to; from += ChunkBytes)
            {
                sum = Crc32C.Of(chunk.AsSpan(0, file.ReadUnchecked(from, chunk.AsSpan(0, (int)Math.Min(ChunkBytes, to - from)))), sum);
            }

            return sum;
        }
    }

    private void Compare()
    {
        if (Checksum(_file, _covered) != _checksum)
        {
            throw _file.Changed();
        }
    }
}
