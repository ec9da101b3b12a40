using HistoSort.Sorting.Memory;
using HistoSort.Sorting.Merging;

namespace HistoSort.Sorting.Operators;

/// <summary>What becomes of records with equal keys.</summary>
internal enum EqualKeys : byte
{
    KeepAll,
    KeepFirst,

    /// <summary>The first is kept, with the number of them all.</summary>
    Count,
}

/// <summary>
/// What a job makes of its sorted byte records: all, unique, count, or the first K of any of these. An operator acts in two places.
/// Its <see cref="RunCollector"/> may shrink each split before that becomes runs, and the merges apply it to the sorted whole.
/// </summary>
/// <param name="EqualKeys">What becomes of records with equal keys.</param>
/// <param name="Limit">The output ends after this many records.</param>
internal readonly record struct MergeOperator(EqualKeys EqualKeys, long? Limit = null)
{
    public static MergeOperator All => default;

    public static MergeOperator Unique => new(EqualKeys.KeepFirst);

    /// <summary>Every record is written as it is, so the output's sizes are known before the merge.</summary>
    public bool KeepsAll => !OnePerKey && Limit is null;

    /// <summary>No last resort may part equal keys, and no splitter may fall between them.</summary>
    public bool OnePerKey => EqualKeys != EqualKeys.KeepAll;

    public bool Counts => EqualKeys == EqualKeys.Count;

    /// <summary>A split's runs may hold fewer records than the split.</summary>
    public bool ShrinksSplits => Counts || Limit is not null;

    /// <summary>The limit counts keys. Ranks count records, so they cannot tell a later piece how much of it is left.</summary>
    public bool NeedsOnePiece => OnePerKey && Limit is not null;

    /// <summary>The operator that the public options ask for.</summary>
    /// <exception cref="SortException">They contradict each other.</exception>
    public static MergeOperator Of(bool unique, bool count, long? limit) =>
        limit < 0 ? throw new SortException($"the limit cannot be negative, as {limit} is")
        : unique && count ? throw new SortException("--count writes each key once already; leave out -u")
        : new(count ? EqualKeys.Count : unique ? EqualKeys.KeepFirst : EqualKeys.KeepAll, limit);

    public static MergeOperator Read(BinaryReader reader) =>
        new((EqualKeys)reader.ReadByte(), reader.ReadInt64() is >= 0 and var limit ? limit : null);

    public void Write(BinaryWriter writer)
    {
        writer.Write((byte)EqualKeys);
        writer.Write(Limit ?? -1);
    }

    /// <summary>The operator for the part of the sorted whole that follows so many records.</summary>
    public MergeOperator After(long records) => Limit is { } limit ? this with { Limit = Math.Max(0, limit - records) } : this;

    /// <summary>The shape of the bodies in runs, given that of parsed ones.</summary>
    public KeyShape RunShape(KeyShape parsed) => Counts ? parsed with { Trailer = parsed.Trailer + KeyCounter.CountBytes } : parsed;

    /// <summary>The collector of one processor, or null if each parsed batch is a run as it is.</summary>
    public RunCollector? CreateCollector(ByteSorter sorter, bool separatesTies, Action buildRun) =>
        Counts ? new KeyCounter(sorter, Limit, separatesTies, buildRun)
        : Limit is { } limit ? new FirstRecords(sorter, limit, OnePerKey, buildRun)
        : null;
}
