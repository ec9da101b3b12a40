namespace HistoSort.Storage.Input;

/// <summary>
/// A numbered share of the input: the unit of work and of recovery. Each kind says in its own terms where its records lie.
/// </summary>
internal interface ISplit
{
    /// <summary>Its place in input order, from 0.</summary>
    int Number { get; }

    /// <summary>The index of its file or shard among the job's inputs.</summary>
    int Input { get; }
}

/// <summary>Whole records at an offset of a plain file, or at a virtual offset of a BGZF file.</summary>
internal sealed record ByteRange(int Number, int Input, long Offset, long Length) : ISplit;

/// <summary>A part of a container file that can be read on its own, such as a Parquet row group.</summary>
internal sealed record FileSection(int Number, int Input, int Section) : ISplit;

/// <summary>All records of a file that is read from its start, below a header of so many bytes.</summary>
internal sealed record WholeFile(int Number, int Input, int HeaderBytes) : ISplit;

/// <summary>A block of a stream, which the driver has read and holds. Its length is in bytes, or in records for objects.</summary>
internal sealed record StreamBlock(int Number, int Input, int Length) : ISplit;

/// <summary>A split and where it can be read.</summary>
/// <param name="Split">The split.</param>
/// <param name="Size">Its share of the input's size, for progress.</param>
/// <param name="Nodes">The nodes that can read it, by their index in the job; null for any node.</param>
/// <param name="Repeatable">Whether it can be read again after its processor is lost.</param>
internal sealed record PlannedSplit(ISplit Split, long Size, IReadOnlyList<int>? Nodes = null, bool Repeatable = true)
{
    /// <summary>It holds no records, so the job goes on without it if its nodes are lost.</summary>
    public bool IsOptional { get; init; }
}
