using HistoSort.Sorting.Operators;
using HistoSort.Storage.Compression;

namespace HistoSort;

/// <summary>A job over files: what to read, how to order it, and where to write it.</summary>
public sealed record FileSortOptions
{
    /// <summary>
    /// The files to read; <c>-</c> is standard input. gzip, zstd, xz, bzip2, lz4, lzma, zip and .Z are decompressed. A table may be a
    /// folder, with Hive partitions or without.
    /// </summary>
    public required IReadOnlyList<string> Inputs { get; init; }

    /// <summary>The records and their order.</summary>
    public required FileFormat Format { get; init; }

    /// <summary>
    /// The file to write, or null for standard output. It is a folder if there are parts, or if a table's folder is sorted to a name that
    /// ends in a slash.
    /// </summary>
    public string? Output { get; init; }

    /// <summary>Is read in place of standard input, to its end. It stays open.</summary>
    public Stream? InputStream { get; init; }

    /// <summary>Is written in place of standard output. It stays open, and after a failure holds what was written until then.</summary>
    public Stream? OutputStream { get; init; }

    /// <summary>Keeps only the first record of each key.</summary>
    public bool Unique { get; init; }

    /// <summary>
    /// Writes the record that <see cref="Unique"/> would keep of each key, with the number of records that have the key. A line gets it
    /// in front, as from <c>uniq -c</c>; CSV and JSON Lines get a last column. Other formats are refused.
    /// </summary>
    public bool Count { get; init; }

    /// <summary>Writes only this many records, the first in sorted order. A header does not count.</summary>
    public long? Limit { get; init; }

    /// <summary>The inputs are sorted already and need only be merged.</summary>
    public bool Merge { get; init; }

    /// <summary>Writes this many parts and a manifest into the folder <see cref="Output"/>, or this many for each Hive partition.</summary>
    public int? Parts { get; init; }

    /// <summary>
    /// In place of <see cref="Parts"/>: writes even parts within a quarter of this many bytes as stored, as far as there are records
    /// for one. The size of compressed or Parquet parts is found by encoding the output on trial first.
    /// </summary>
    public long? PartSize { get; init; }

    /// <summary>Allows a folder that is not empty. Only earlier parts and their manifest are replaced.</summary>
    public bool Overwrite { get; init; }

    /// <summary>
    /// Flushes the output to its storage before the job ends, so that it survives a power cut. Without this, only output that replaces
    /// other data or lies on shared storage is flushed.
    /// </summary>
    public bool Sync { get; init; }

    /// <summary>How the parts are balanced.</summary>
    public PartitionOptions Partitioning { get; init; } = new();

    /// <summary>The number of processors; by default one for each core.</summary>
    public int? Parallelism { get; init; }

    /// <summary>Stands for the number of cores where <see cref="Parallelism"/> is not set.</summary>
    internal int MostProcessors { get; init; } = Environment.ProcessorCount;

    /// <summary>The memory cap in bytes; by default it follows the machine's or the container's memory.</summary>
    public long? MemoryLimit { get; init; }

    /// <summary>Where runs spill, used in turn; by default the system's temporary folder.</summary>
    public IReadOnlyList<string> TempDirectories { get; init; } = [];

    /// <summary>Compresses temporary files and a checkpoint's runs, here and on a cluster's nodes. It trades CPU time for disk.</summary>
    public bool CompressTemp { get; init; }

    /// <summary>The size of a split in bytes; by default it follows the input and the memory cap.</summary>
    public long? SplitSize { get; init; }

    /// <summary>
    /// A folder that keeps finished runs and parts until the sort succeeds, so that the same job goes on from there after a kill or a
    /// failure. The inputs must be regular files, and a cluster needs <see cref="ClusterOptions.SharedFiles"/>. Quantiles do not use it.
    /// </summary>
    public string? Checkpoint { get; init; }

    /// <summary>Told at once why a checkpoint is not taken up. The report repeats it, which may be days later.</summary>
    internal Action<string>? EarlyWarning { get; init; }

    /// <summary>Runs the job on a cluster's nodes.</summary>
    public ClusterOptions? Cluster { get; init; }

    /// <summary>Bytes are read and written as they are, whatever their names and headers say, as GNU sort does it.</summary>
    internal bool IgnoresCompression { get; init; }

    internal MergeOperator Operator => MergeOperator.Of(Unique, Count, Limit);

    internal Decompression Decompression => IgnoresCompression ? Decompression.Never : Decompression.ByHeader;

    internal Codec OutputCodec => IgnoresCompression || Output is null ? Codec.None : Codecs.Of(Path.TrimEndingDirectorySeparator(Output));
}
