namespace HistoSort;

/// <summary>The steps of a job, in order.</summary>
public enum SortPhase
{
    /// <summary>Splits are read and sorted into runs.</summary>
    Run,

    /// <summary>The coordinator searches for the splitters.</summary>
    Partition,

    /// <summary>The owner of a part collects its slice of every run.</summary>
    Exchange,

    /// <summary>Slices are merged into the output.</summary>
    Merge,

    /// <summary>Counts are checked and the output is moved into place.</summary>
    Commit,
}

/// <summary>How far a phase has come.</summary>
/// <param name="Phase">The current phase.</param>
/// <param name="Done">Bytes of a file, or records of a collection; splitters in <see cref="SortPhase.Partition"/>.</param>
/// <param name="Total">What <paramref name="Done"/> will reach, or null while that is unknown.</param>
public readonly record struct SortProgress(SortPhase Phase, long Done, long? Total);
