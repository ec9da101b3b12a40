using HistoSort.Partitioning;

namespace HistoSort.Engine;

/// <summary>The sorted whole, cut into pieces at the splitters.</summary>
internal sealed record Partition(IReadOnlyList<Bound<Sample>> Splitters, Rank Total, PartGroups? Groups = null)
{
    public int Count => Splitters.Count + 1;

    /// <summary>Where a piece starts; the end for the one past the last.</summary>
    public Rank Start(int piece) => piece == 0 ? default : piece == Count ? Total : Splitters[piece - 1].Rank;

    public Rank Size(int piece) => Start(piece + 1) - Start(piece);
}
