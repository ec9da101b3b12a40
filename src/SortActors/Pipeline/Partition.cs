using HistoSort.Partitioning;
using HistoSort.Pipeline.Queries;
using HistoSort.Pipeline.Steps;

namespace HistoSort.Pipeline;

/// <summary>What the runs of a job add up to.</summary>
/// <param name="Total">Their records and bytes.</param>
/// <param name="KeyBytes">The size of their keys.</param>
/// <param name="Runs">Their number.</param>
/// <param name="Splits">The splits that they were made of.</param>
/// <param name="Spilled">Some are on disk.</param>
/// <param name="Processors">The processors that the job has.</param>
/// <param name="OnCluster">Those are on other nodes.</param>
internal readonly record struct Loaded(Rank Total, long KeyBytes, long Runs, int Splits, bool Spilled, int Processors, bool OnCluster)
{
    public long MeanKeyBytes => KeyBytes / Math.Max(1, Total.Records);

    public Loaded Plus(SplitResult split) => this with
    {
        Total = Total + split.Total,
        KeyBytes = KeyBytes + split.KeyBytes,
        Runs = Runs + split.Runs,
        Splits = Splits + 1,
        Spilled = Spilled || split.SpilledBytes > 0,
    };
}

/// <summary>How an output wants the sorted whole to be cut.</summary>
/// <param name="Parts">The parts to balance. Without groups each is a piece.</param>
/// <param name="Options">How they are balanced.</param>
/// <param name="Groups">Set where a piece holds several parts.</param>
internal sealed record PieceLayout(int Parts, PartitionOptions Options, PartGroups? Groups = null)
{
    /// <summary>No piece ever waits for an earlier one at the output.</summary>
    public bool AnyOrder { get; init; }

    /// <summary>Only this many records, fewer than the runs hold, will be written. The parts share those evenly.</summary>
    public long? Limit { get; init; }

    /// <summary>The cuts, where the output has found them itself.</summary>
    public IReadOnlyList<Bound<Sample>>? Splitters { get; init; }

    /// <summary>Copied to each piece, where a job can have several outputs one after another.</summary>
    public OutputId? Output { get; init; }

    /// <summary>The least size of each piece but the last.</summary>
    public long LeastBytes { get; init; }

    /// <summary>Drops the splitters that would end a piece before <see cref="LeastBytes"/>, as they may beside a huge record.</summary>
    public List<Bound<Sample>> Join(IEnumerable<Bound<Sample>> splitters)
    {
        List<Bound<Sample>> kept = [];
        foreach (var splitter in splitters.Where(next => next.Rank.Bytes - (kept is [.., var last] ? last.Rank.Bytes : 0) >= LeastBytes))
        {
            kept.Add(splitter);
        }

        return kept;
    }
}

/// <summary>The sorted whole, cut into pieces at the splitters.</summary>
internal sealed record Partition(IReadOnlyList<Bound<Sample>> Splitters, Rank Total, PieceLayout Layout)
{
    public int Count => Splitters.Count + 1;

    /// <summary>Where a piece starts; the end for the one past the last.</summary>
    public Rank Start(int piece) => piece == 0 ? default : piece == Count ? Total : Splitters[piece - 1].Rank;

    public Piece Piece(int number, int attempt = 0) => new(number, attempt, Start(number), Start(number + 1), Layout.Groups, Layout.Output);
}
