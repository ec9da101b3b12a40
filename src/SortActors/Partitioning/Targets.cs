namespace HistoSort.Partitioning;

/// <summary>Where a splitter should lie, and the range in which it is accepted. All three grow with the splitter's number.</summary>
internal readonly record struct Window(long Low, long Ideal, long High);

/// <summary>What a search looks for: a window for each splitter, in records or in bytes.</summary>
internal abstract class Targets(Rank total, int count, bool inBytes)
{
    public Rank Total => total;

    public int Count => count;

    public bool InBytes => inBytes;

    /// <summary>Whether the keyless start of all records will do for a splitter at rank 0.</summary>
    public abstract bool AcceptsStart { get; }

    /// <summary>A window's width, less one record, as a share of the mean distance between splitters: the paper's ε.</summary>
    public abstract double Epsilon { get; }

    public abstract Window this[int splitter] { get; }
}

/// <summary>The paper's globally balanced partition: splitter j lies in [⌊jN/p⌋, ⌊(j+ε)N/p⌋].</summary>
internal sealed class PartTargets : Targets
{
    private readonly int _parts;
    private readonly int _every;
    private readonly long _size;
    private readonly (long Whole, long Remainder) _slack;

    /// <summary>Only the splitters whose j is a multiple of <paramref name="every"/> are wanted.</summary>
    public PartTargets(Rank total, int parts, PartitionOptions options, int every = 1)
        : base(total, (parts - 1) / every, options.Balance == Balance.Bytes && total.Bytes > 0)
    {
        (_parts, _every, Epsilon) = (parts, every, options.Epsilon / every);
        _size = InBytes ? total.Bytes : total.Records;

        var slack = Math.Floor(Slack(_size, parts, options.Epsilon));
        var rest = slack % parts;
        _slack = ((long)((slack - rest) / parts), (long)rest);
    }

    public override bool AcceptsStart => true;

    public override double Epsilon { get; }

    public override Window this[int splitter]
    {
        get
        {
            long parts = _parts, j = (splitter + 1L) * _every;
            var (low, rest) = (IdealStart(_size, parts, j), j * (_size % parts) % parts);
            var width = _slack.Whole + (rest + _slack.Remainder >= parts ? 1 : 0);
            return new Window(low, low, low + Math.Min(width, _size - low));
        }
    }

    /// <summary>⌊jN/p⌋, where part j of an exact partition starts. The quotient and the remainder keep j × N within 64 bits.</summary>
    public static long IdealStart(long size, long parts, long j) => (j * (size / parts)) + (j * (size % parts) / parts);

    /// <summary>εN, in decimal so that 0.1 means a tenth.</summary>
    public static decimal Slack(long size, int parts, double epsilon) => (decimal)Math.Min(epsilon, parts) * size;
}

/// <summary>Given ranks or places in bytes, each with the same tolerance on both sides.</summary>
internal sealed class RankTargets : Targets
{
    private readonly IReadOnlyList<long> _ranks;
    private readonly long _tolerance;

    public RankTargets(Rank total, IReadOnlyList<long> ranks, long tolerance, bool inBytes = false)
        : base(total, ranks.Count, inBytes)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(tolerance);
        for (var i = 0; i < ranks.Count; i++)
        {
            ArgumentOutOfRangeException.ThrowIfLessThan(ranks[i], i == 0 ? 0 : ranks[i - 1], nameof(ranks));
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(ranks[i], Size, nameof(ranks));
        }

        _ranks = ranks;
        _tolerance = Math.Min(tolerance, Size);
    }

    public override bool AcceptsStart => false;

    // A window at either end of the records has one side only, so one side counts.
    public override double Epsilon => (double)_tolerance * (Count + 1) / Math.Max(1, Size);

    private long Size => InBytes ? Total.Bytes : Total.Records;

    public override Window this[int splitter]
    {
        get
        {
            var rank = _ranks[splitter];
            return new Window(rank - _tolerance, rank, rank + Math.Min(_tolerance, Size - rank));
        }
    }
}
