using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>An entry of a run's sparse index: the place of every <see cref="Stride"/>th record, and its key's first eight bytes.</summary>
internal readonly record struct IndexEntry(ulong Prefix, int Offset, int Bytes)
{
    /// <summary>The index costs a byte for each record, and a search ends with a walk over eight frames on average.</summary>
    public const int Stride = 16;

    public static int CountFor(int records) => (records + Stride - 1) / Stride;
}

/// <summary>A run of byte records: one segment of frames in sorted order, followed by index entries unless the run was received.</summary>
internal sealed unsafe class ByteRun(RunId id, KeyShape shape, Segment segment, Cut end, long keyBytes, int largestFrame) : Run(id)
{
    public KeyShape Shape => shape;

    public Segment Segment => segment;

    /// <summary>A merge needs a buffer of this size to read the run from disk.</summary>
    public int LargestFrame => largestFrame;

    public override Cut End => end;

    public override long KeyBytes => keyBytes;

    public override IRunReader OpenReader() =>
        segment.Length > end.Offset || end.Index == 0
            ? new ByteRunReader(this)
            : throw new InvalidOperationException("A received run is only merged.");

    public override void Send(Cut from, Cut to, Stream destination) => SliceTransfer.Send(segment, end, from, to, destination);

    public override void Dispose() => segment.Dispose();
}
