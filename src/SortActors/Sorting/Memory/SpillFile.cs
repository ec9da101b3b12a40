using System.Text;
using HistoSort.Platform;
using Microsoft.Win32.SafeHandles;

namespace HistoSort.Sorting.Memory;

/// <summary>
/// A file that many segments share. Unless it is a checkpoint's, it has no name, so it goes when its process does, however that ends.
/// </summary>
internal sealed class SpillFile : IDisposable
{
    /// <summary>Writes of this size and alignment let the system cache a file in large pages, which takes a third less time.</summary>
    public const int AlignedWrite = 256 << 10;

    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private readonly string _directory;
    private readonly SafeFileHandle _handle;
    private readonly string _flag = "-T";
    private readonly StallWatch? _stalls;
    private readonly Lock _gate = new();
    private long _end;

    public SpillFile(string directory, StallWatch? stalls = null)
    {
        (_directory, _stalls) = (directory, stalls);
        using var call = _stalls?.Enter();
        try
        {
            _handle = Libc.OpenNameless(directory, OwnerOnly) ?? OpenAndUnlink(Path.Combine(directory, $"histosort-{Guid.NewGuid():N}"));
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw Failure("create", error);
        }
    }

    private SpillFile(string path, string checkpoint, FileMode mode)
    {
        (_directory, _flag, Seed) = (checkpoint, "--checkpoint", Crc32C.Of(Encoding.UTF8.GetBytes(Path.GetFileName(path)), 0));
        try
        {
            var access = mode == FileMode.Open ? FileAccess.Read : FileAccess.ReadWrite;
            _handle = File.OpenHandle(path, mode, access, FileShare.ReadWrite | FileShare.Delete);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw Failure("open", error);
        }
    }

    /// <summary>Goes into every checksum, so that the bytes of another named file do not pass for this one's.</summary>
    public uint Seed { get; }

    /// <summary>Its new segments are compressed.</summary>
    public bool Compresses { get; init; }

    /// <summary>Creates a file that outlasts its process, or opens one to read. Errors name the folder <paramref name="name"/>.</summary>
    public static SpillFile OfCheckpoint(string path, string name, FileMode mode, bool compresses = false) =>
        new(path, name, mode) { Compresses = compresses };

    /// <param name="length">The segment's size.</param>
    /// <param name="transient">It ends long before the file does, so its disk space is worth giving back.</param>
    public DiskSegment Allocate(long length, bool transient) => Compresses
        ? new CompressedSegment(this, Reserve(CompressedSegment.TableSize(length)), length, transient)
        : new SpilledSegment(
            this, Reserve(SpilledSegment.StoredSize(length), length >= 4 * AlignedWrite ? AlignedWrite : 1), length, transient);

    /// <summary>Writes after all that has been allocated, and returns the position.</summary>
    public long Append(ReadOnlySpan<byte> bytes)
    {
        var position = Reserve(bytes.Length);
        Write(position, bytes);
        return position;
    }

    public void Write(long position, ReadOnlySpan<byte> bytes)
    {
        using var call = _stalls?.Enter();
        try
        {
            RandomAccess.Write(_handle, bytes, position);
        }
        catch (Exception error) when (IoError.Is(error))
        {
            throw Failure("write", error);
        }
    }

    /// <summary>The bytes as stored. Their segment checks them.</summary>
    public void Read(long position, Span<byte> bytes)
    {
        using var call = _stalls?.Enter();
        try
        {
            while (!bytes.IsEmpty)
            {
                var read = RandomAccess.Read(_handle, bytes, position);
                bytes = read > 0 ? bytes[read..] : throw Damaged();
                position += read;
            }
        }
        catch (IOException error)
        {
            throw Failure("read", error);
        }
    }

    /// <summary>Gives disk space back. Where the file system cannot do this, the space comes back with the file.</summary>
    public void Free(long position, long length)
    {
        const int PunchHoleKeepSize = 3;
        if (OperatingSystem.IsLinux() && Environment.Is64BitProcess && !_handle.IsClosed)
        {
            _ = Libc.Allocate(_handle, PunchHoleKeepSize, position, length);
        }
    }

    public SortException Damaged() =>
        new($"a temporary file in '{_directory}' is damaged: its bytes do not match their checksum; "
            + $"check that disk, or name another folder with {_flag}")
        { IsTempDiskFault = _flag == "-T" };

    public void Dispose() => _handle.Dispose();

    private static SafeFileHandle OpenAndUnlink(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            return File.OpenHandle(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, FileOptions.DeleteOnClose);
        }

        // Only a stream can be created with a mode, and it would close its handle when collected.
        using var created = new FileStream(
            path,
            new FileStreamOptions
            {
                Mode = FileMode.CreateNew,
                Access = FileAccess.Write,
                Share = FileShare.ReadWrite,
                UnixCreateMode = OwnerOnly,
            });
        try
        {
            return File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
        }
        finally
        {
            File.Delete(path);
        }
    }

    private long Reserve(long length, int alignment = 1)
    {
        lock (_gate)
        {
            // The gaps take no disk.
            var start = (_end + alignment - 1) & -alignment;
            _end = start + length;
            return start;
        }
    }

    private SortException Failure(string action, Exception error) =>
        new(
            $"cannot {action} a temporary file in '{_directory}': {IoError.Reason(error)}"
            + (ProcessLimits.IsCauseOf(error) ? "" : $"; name another folder with {_flag}"),
            error)
        { IsTempDiskFault = _flag == "-T" };
}
