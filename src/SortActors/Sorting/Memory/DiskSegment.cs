namespace HistoSort.Sorting.Memory;

/// <summary>A segment in a <see cref="SpillFile"/>.</summary>
/// <param name="start">Its place in the file.</param>
/// <param name="length">The size of its content.</param>
internal abstract class DiskSegment(long start, long length) : Segment(length)
{
    public long Start => start;

    /// <summary>Told the bytes that each write takes on disk. It is let go after the last.</summary>
    public Action<long>? Stored { get; set; }
}
