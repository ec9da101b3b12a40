using HistoSort.Partitioning;
using HistoSort.Sorting.Runs;

namespace HistoSort.Pipeline;

/// <summary>A key made distinct by its place in the input. Equal keys order by run, then by index.</summary>
internal sealed record Sample(object Key, RunId Run, int Index);

/// <summary>The sorted whole, cut into pieces at the splitters.</summary>
internal sealed record Partition(IReadOnlyList<Bound<Sample>> Splitters, Rank Total, PartGroups? Groups = null)
{
    public int Count => Splitters.Count + 1;

    /// <summary>Where a piece starts; the end for the one past the last.</summary>
    public Rank Start(int piece) => piece == 0 ? default : piece == Count ? Total : Splitters[piece - 1].Rank;

    public Rank Size(int piece) => Start(piece + 1) - Start(piece);
}
