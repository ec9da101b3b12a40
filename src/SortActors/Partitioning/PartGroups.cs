namespace HistoSort.Partitioning;

/// <summary>
/// Many small parts, merged several to a piece. Only the splitters between pieces are searched for: a piece's rank is exact, so
/// its merge finds those inside it by counting records.
/// </summary>
/// <param name="Parts">The parts in all.</param>
/// <param name="Size">The parts in each piece but the last.</param>
/// <param name="Records">The records in all.</param>
internal sealed record PartGroups(int Parts, int Size, long Records)
{
    /// <summary>What a piece reports of its parts must fit one message.</summary>
    public const int MaxSize = 24;

    // Each splitter is searched for and cut in every run. Up to this many cuts cost less than a few splits do.
    private const long CheapCuts = 8192;

    private const int PiecesPerProcessor = 4;

    /// <summary>Counting finds neither bytes nor the ends of keys, and whoever chooses a partitioner wants to see it work.</summary>
    public static bool Allows(PartitionOptions options) =>
        options is { Strategy: PartitionStrategy.Auto, SamplesPerPart: null, Levels: 1, Balance: Balance.Records, KeepKeys: false };

    /// <summary>Groups of at most about <paramref name="pieceBytes"/>, or null where each part should be a piece.</summary>
    public static PartGroups? For(int parts, PartitionOptions options, Rank total, long runs, int processors, long pieceBytes)
    {
        var wanted = Math.Min(MaxSize, ((parts * runs) + CheapCuts - 1) / CheapCuts);
        var allowed = Math.Min(
            parts / ((long)PiecesPerProcessor * processors), pieceBytes * parts / Math.Max(1, total.Bytes));
        return Allows(options) && Math.Min(wanted, allowed) is > 1 and var size
            ? new PartGroups(parts, (int)size, total.Records)
            : null;
    }

    /// <summary>The numbers and sizes of a piece's parts. Part j starts at rank ⌊jN/p⌋, as far as the piece's own ends allow.</summary>
    public static (int Number, long Records)[] Of(Piece piece)
    {
        if (piece.Groups is not var (count, size, records))
        {
            return [(piece.Number, piece.Size.Records)];
        }

        var (first, start) = (piece.Number * size, piece.From.Records);
        var parts = new (int, long)[Math.Min(size, count - first)];
        for (var i = 0; i < parts.Length; i++)
        {
            var ideal = PartTargets.IdealStart(records, count, first + i + 1);
            var end = i == parts.Length - 1 ? piece.To.Records : Math.Clamp(ideal, start, piece.To.Records);
            (parts[i], start) = ((first + i, end - start), end);
        }

        return parts;
    }
}
