using HistoSort.Sorting.Memory;

namespace HistoSort.Sorting.Runs;

/// <summary>Describes a run in a checkpoint's spill file, so that a later process can take it up where it lies.</summary>
internal static unsafe class SavedRun
{
    /// <summary>A run that spilled lies in the file already. One in memory is copied there.</summary>
    public static void Write(BinaryWriter writer, ByteRun run, SpillFile file)
    {
        var stored = run.Segment;
        if (!stored.IsSpilled)
        {
            stored = file.Allocate(stored.Length, transient: false);
            for (long at = 0; at < stored.Length; at += ChunkWriter.Size)
            {
                stored.Write(at, new ReadOnlySpan<byte>(run.Segment.Pointer + at, (int)Math.Min(ChunkWriter.Size, stored.Length - at)));
            }
        }

        writer.Write(stored is CompressedSegment);
        writer.Write(((DiskSegment)stored).Start);
        writer.Write(stored.Length);
        writer.Write(run.End.Index);
        writer.Write(run.End.Offset);
        writer.Write(run.End.Bytes);
        writer.Write(run.KeyBytes);
        writer.Write(run.LargestFrame);
    }

    /// <summary>Checks all its bytes now, while the split can still be sorted again. In the merge it would be too late.</summary>
    /// <exception cref="SortException">They are damaged.</exception>
    public static ByteRun Read(BinaryReader reader, RunId id, KeyShape shape, SpillFile file, CancellationToken cancellation)
    {
        Segment segment = reader.ReadBoolean()
            ? new CompressedSegment(file, reader.ReadInt64(), reader.ReadInt64(), transient: false)
            : new SpilledSegment(file, reader.ReadInt64(), reader.ReadInt64(), transient: false);
        using var chunk = new NativeBuffer((int)Math.Min(ChunkWriter.Size, segment.Length));
        for (long at = 0; at < segment.Length; at += ChunkWriter.Size)
        {
            cancellation.ThrowIfCancellationRequested();
            segment.Read(at, chunk.Span[..(int)Math.Min(ChunkWriter.Size, segment.Length - at)]);
        }

        var end = new Cut(reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32());
        return new ByteRun(id, shape, segment, end, reader.ReadInt64(), reader.ReadInt32());
    }
}
