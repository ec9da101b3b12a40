namespace HistoSort.Tools.Generation;

/// <summary>How the keys of a generated input follow one another.</summary>
internal enum Distribution
{
    Uniform,
    Sorted,
    Reversed,
    AllEqual,
    FewDistinct,
    Zipf,
    AlmostSorted,

    /// <summary>Uniform, with lines that are URLs unless another shape is asked for.</summary>
    SharedPrefix,

    // The rest are the layouts of Simulation.KeyLayout, one processor's keys after another's.
    LowerBound,
    Staggered,
    BucketSorted,
    OneProcessor,
    HeavyDuplicates,
}

/// <summary>What a generated line looks like.</summary>
internal enum LineShape
{
    Text,
    Digits,
    Urls,
    Bed,
    Floats,
    Versions,
}

internal enum GeneratedFormat
{
    Lines,
    Csv,
    Tsv,
    Jsonl,
    Parquet,
    Records,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

/// <summary>An input to generate. The same options always give the same bytes.</summary>
internal sealed record GenerateOptions(long Records)
{
    public long Seed { get; init; } = 1;

    public Distribution Distribution { get; init; }

    public GeneratedFormat Format { get; init; }

    public LineShape Shape { get; init; }

    /// <summary>The bytes of a text line with its newline, or of a binary record.</summary>
    public int Length { get; init; } = 100;

    /// <summary>The processors that a layout is made for.</summary>
    public int Processors { get; init; } = 16;
}
