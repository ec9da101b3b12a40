namespace HistoSort.Partitioning;

/// <summary>
/// Many small parts, merged several to a piece. Only the splitters between pieces are searched for: a piece's rank is exact, so
/// its merge finds those inside it by counting records or bytes.
/// </summary>
/// <param name="Parts">The parts in all.</param>
/// <param name="Size">The parts in each piece but the last.</param>
/// <param name="Total">The records in all, or their bytes.</param>
/// <param name="InBytes">The parts are even in bytes.</param>
internal sealed record PartGroups(int Parts, int Size, long Total, bool InBytes)
{
    /// <summary>What a piece reports of its parts must fit one message.</summary>
    public const int MaxSize = 24;

    // Each splitter is searched for and cut in every run. Up to this many cuts cost less than a few splits do.
    private const long CheapCuts = 8192;

    private const int PiecesPerProcessor = 4;

    /// <summary>Counting does not find the ends of keys, and whoever chooses a partitioner wants to see it work.</summary>
    public static bool Allows(PartitionOptions options) =>
        options is { Strategy: PartitionStrategy.Auto, SamplesPerPart: null, Levels: 1, KeepKeys: false };

    /// <summary>Groups of at most about <paramref name="pieceBytes"/>, or null where each part should be a piece.</summary>
    public static PartGroups? For(int parts, PartitionOptions options, Rank total, long runs, int processors, long pieceBytes)
    {
        var wanted = Math.Min(MaxSize, ((parts * runs) + CheapCuts - 1) / CheapCuts);
        var allowed = Math.Min(
            parts / ((long)PiecesPerProcessor * processors), pieceBytes * parts / Math.Max(1, total.Bytes));
        var inBytes = options.Balance == Balance.Bytes && total.Bytes > 0;
        return Allows(options) && Math.Min(wanted, allowed) is > 1 and var size
            ? new PartGroups(parts, (int)size, inBytes ? total.Bytes : total.Records, inBytes)
            : null;
    }

    /// <summary>
    /// The numbers and ranks of a piece's parts. Part j starts at rank ⌊jN/p⌋, as far as the piece's own ends allow. A rank in bytes
    /// stands for the record boundary that is nearest to it.
    /// </summary>
    public static (int Number, long From, long To)[] Of(Piece piece)
    {
        if (piece.Groups is not var (count, size, total, inBytes))
        {
            return [(piece.Number, piece.From.Records, piece.To.Records)];
        }

        var first = piece.Number * size;
        var (start, last) = inBytes ? (piece.From.Bytes, piece.To.Bytes) : (piece.From.Records, piece.To.Records);
        var parts = new (int, long, long)[Math.Min(size, count - first)];
        for (var i = 0; i < parts.Length; i++)
        {
            var end = i == parts.Length - 1 ? last : Math.Clamp(PartTargets.IdealStart(total, count, first + i + 1), start, last);
            (parts[i], start) = ((first + i, start, end), end);
        }

        return parts;
    }
}
