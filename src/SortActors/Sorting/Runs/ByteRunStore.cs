using HistoSort.Platform;
using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>Where one job keeps its byte runs on one node: in memory while the budget lasts, then in temp files. Thread-safe.</summary>
/// <param name="shape">Which bytes are compared.</param>
/// <param name="memory">The budget for runs.</param>
/// <param name="tempDirectories">Used in turn; the system's folder if there is none. Nothing is touched until a run spills.</param>
internal sealed class ByteRunStore(KeyShape shape, MemoryBudget memory, IReadOnlyList<string> tempDirectories) : IDisposable
{
    // Writes to one file wait for each other, so runs take turns among a few.
    private const int FewestFiles = 8;

    private readonly SpillFile?[] _files = new SpillFile?[Math.Max(FewestFiles, tempDirectories.Count)];
    private readonly SlabPool _slabs = new(memory);
    private int _turn;
    private bool _disposed;

    public KeyShape Shape => shape;

    public StallWatch? Stalls { get; set; }

    public bool CompressTemp { get; init; }

    /// <param name="length">The segment's size.</param>
    /// <param name="transient">It lasts for one merge.</param>
    /// <param name="context">Counts what it takes on disk, as it is written.</param>
    public Segment Allocate(long length, bool transient, WorkContext context)
    {
        if (_slabs.TryAllocate(length, transient) is { } segment)
        {
            return segment;
        }

        var spilled = ((transient ? null : context.RunFile) ?? NextFile()).Allocate(length, transient);
        spilled.Stored = bytes => context.SpilledBytes += bytes;
        return spilled;
    }

    public void Dispose()
    {
        _slabs.Dispose();
        lock (_files)
        {
            _disposed = true;
            foreach (var file in _files)
            {
                file?.Dispose();
            }
        }
    }

    private SpillFile NextFile()
    {
        lock (_files)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            var slot = _turn;
            _turn = (slot + 1) % _files.Length;
            var folder = tempDirectories.Count == 0 ? Path.GetTempPath() : tempDirectories[slot % tempDirectories.Count];
            return _files[slot] ??= new SpillFile(folder, Stalls) { Compresses = CompressTemp };
        }
    }
}
