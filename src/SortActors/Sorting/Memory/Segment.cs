namespace HistoSort.Sorting.Memory;

/// <summary>
/// A fixed number of bytes, in memory or in a temp file. It is written once, in order, and then read by any thread.
/// </summary>
internal abstract unsafe class Segment(long length) : IDisposable
{
    public long Length => length;

    /// <summary>The bytes, followed by <see cref="NativeBuffer.Padding"/>; null if they are on disk.</summary>
    public virtual byte* Pointer => null;

    public bool IsSpilled => Pointer is null;

    /// <summary>A power of two. A read is cheapest if it starts and ends at a multiple of it.</summary>
    public virtual int BlockBytes => 1;

    public abstract void Write(long offset, ReadOnlySpan<byte> bytes);

    /// <exception cref="SortException">The disk fails, or gives back other bytes than were written.</exception>
    public abstract void Read(long offset, Span<byte> bytes);

    public abstract void Dispose();
}
