using HistoSort.Platform;
using HistoSort.Tools.Verification;

namespace HistoSort;

/// <summary>Checks sorted output by reading it in turn, without the sorting engine.</summary>
public static class FileCheck
{
    /// <summary>Checks the order of a file or a parts folder, a folder's manifest, and that it holds the input's records.</summary>
    /// <exception cref="SortException">The check cannot be made: a file cannot be read, or a record is broken.</exception>
    public static Task<FileCheckResult> VerifyAsync(FileCheckOptions options, CancellationToken cancellationToken = default) =>
        WorkerThreads.Run(() => new Verifier(options, cancellationToken).Run());
}

/// <summary>What to check.</summary>
public sealed record FileCheckOptions
{
    /// <summary>The sorted file, <c>-</c> for standard input, or a parts folder.</summary>
    public required string Path { get; init; }

    /// <summary>The records and their order. By default a folder has those of its manifest, and a file is lines in byte order.</summary>
    public FileFormat? Format { get; init; }

    /// <summary>No two records may have equal keys. A folder's manifest can say so too.</summary>
    public bool Unique { get; init; }

    /// <summary>The output was written with <see cref="FileSortOptions.Count"/>. A folder's manifest can say so too.</summary>
    public bool Count { get; init; }

    /// <summary>The <see cref="FileSortOptions.Limit"/> that the output was written with. A folder's manifest can give it too.</summary>
    public long? Limit { get; init; }

    /// <summary>The inputs of the sort. The output must hold exactly their records or, if it is unique, the first of each key.</summary>
    public IReadOnlyList<string> Against { get; init; } = [];

    /// <summary>Caps the memory for comparing unique output with its inputs, which are read more often under a smaller cap.</summary>
    public long? MemoryLimit { get; init; }
}

/// <summary>What a check found.</summary>
public sealed record FileCheckResult
{
    /// <summary>One line for each fault; none if the check passed.</summary>
    public IReadOnlyList<string> Problems { get; init; } = [];

    /// <summary>Doubts about how the records were read, such as a guessed type. They do not fail the check.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The records that were read.</summary>
    public long Records { get; init; }

    /// <summary>The parts that the manifest lists, or null for a single file.</summary>
    public int? Parts { get; init; }

    /// <summary>For a <see cref="BinaryFormat"/>, the Sort Benchmark's checksum: the sum of every record's CRC-32.</summary>
    public UInt128? BenchmarkChecksum { get; init; }
}
