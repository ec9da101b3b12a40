namespace HistoSort;

/// <summary>What a finished job did.</summary>
public sealed record SortReport
{
    /// <summary>Records read.</summary>
    public long Records { get; init; }

    /// <summary>Processors that the job had.</summary>
    public int Processors { get; init; }

    /// <summary>Nodes that the job had; 1 for a local job.</summary>
    public int Nodes { get; init; }

    /// <summary>Splits that the input was cut into.</summary>
    public int Splits { get; init; }

    /// <summary>Bytes written to temporary files.</summary>
    public long SpilledBytes { get; init; }

    /// <summary>Bytes of slices that went from one node to another.</summary>
    public long ExchangedBytes { get; init; }

    /// <summary>Splits sorted again because their processor was lost.</summary>
    public int RecoveredSplits { get; init; }

    /// <summary>Splits whose runs were taken from a checkpoint.</summary>
    public int ResumedSplits { get; init; }

    /// <summary>Parts that were taken from a checkpoint.</summary>
    public int ResumedParts { get; init; }

    /// <summary>Splits and pieces that a second node started on, because the first was overdue with them.</summary>
    public int BackupTasks { get; init; }

    /// <summary>The partitioner used.</summary>
    public PartitionStrategy Strategy { get; init; }

    /// <summary>The balance reached: the largest part over the mean part, less one.</summary>
    public double Imbalance { get; init; }

    /// <summary>The rounds of the splitter search.</summary>
    public IReadOnlyList<RoundReport> Rounds { get; init; } = [];

    /// <summary>The parts, in order. A single output is one part.</summary>
    public IReadOnlyList<PartReport> Parts { get; init; } = [];

    /// <summary>The wall time of each phase.</summary>
    public IReadOnlyDictionary<SortPhase, TimeSpan> Phases { get; init; } = new Dictionary<SortPhase, TimeSpan>();

    /// <summary>What each processor did when.</summary>
    public IReadOnlyList<TaskReport> Timeline { get; init; } = [];

    /// <summary>What was inferred from a table, such as its delimiter and each key's type.</summary>
    public IReadOnlyDictionary<string, string> Inferred { get; init; } = new Dictionary<string, string>();

    /// <summary>The names of the shards that a job over a cluster's registered shards read, in ordinal order.</summary>
    public IReadOnlyList<string> Shards { get; init; } = [];

    /// <summary>Lines for the user about a job that succeeded all the same.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];
}

/// <summary>One round of the splitter search.</summary>
/// <param name="Samples">Samples gathered and ranked.</param>
/// <param name="Open">Splitters still undetermined after it.</param>
/// <param name="OpenRecords">Records still inside open intervals after it.</param>
public sealed record RoundReport(long Samples, int Open, long OpenRecords)
{
    /// <summary>The open intervals after the round as pairs of ranks, thinned to a few hundred for drawing.</summary>
    internal IReadOnlyList<(long From, long To)> Intervals { get; init; } = [];
}

/// <summary>One part of the output.</summary>
/// <param name="Records">Its records.</param>
/// <param name="Bytes">Its records' bytes, without header or compression; 0 for objects in memory.</param>
public sealed record PartReport(long Records, long Bytes)
{
    /// <summary>The first key as text, for a part of a file that has records.</summary>
    public string? FirstKey { get; init; }

    /// <summary>The last key as text, for a part of a file that has records.</summary>
    public string? LastKey { get; init; }
}

/// <summary>A stretch of one processor's work.</summary>
/// <param name="Processor">The processor's name, with its node's in a cluster.</param>
/// <param name="Phase">The kind of work.</param>
/// <param name="Start">Its start, from the start of the job.</param>
/// <param name="Duration">How long it took.</param>
public sealed record TaskReport(string Processor, SortPhase Phase, TimeSpan Start, TimeSpan Duration)
{
    /// <summary>Bytes that it spilled.</summary>
    public long SpilledBytes { get; init; }

    /// <summary>Whether it redid work that was lost with a processor.</summary>
    public bool Recovery { get; init; }
}
