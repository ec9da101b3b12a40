using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Merging;

/// <summary>Sorted frames that a merge reads: a range of a segment.</summary>
/// <param name="Segment">Where they are.</param>
/// <param name="From">The first frame's offset.</param>
/// <param name="To">The end of the last.</param>
/// <param name="LargestFrame">No frame is larger.</param>
internal sealed record FrameSource(Segment Segment, long From, long To, int LargestFrame)
{
    // Smaller reads would cost a disk more than one more pass of merging does.
    private const int SmallestRead = 32 << 10;

    public long Length => To - From;

    /// <summary>The least buffer to read them through.</summary>
    public int Need => Segment.IsSpilled ? NeedOnDisk(Length, LargestFrame) : 0;

    public static int NeedOnDisk(long length, int largestFrame) => (int)Math.Min(length, Math.Max(SmallestRead, largestFrame));
}
