namespace HistoSort.Partitioning;

/// <summary>A range of the sorted whole that one processor merges: a part, several small parts, or a share of a single output.</summary>
/// <param name="Number">Its place in the order.</param>
/// <param name="Attempt">Grows each time the piece is merged again after a fault. Every attempt gives the same records.</param>
/// <param name="From">Its start in the sorted whole.</param>
/// <param name="To">Its end.</param>
/// <param name="Groups">Set where it holds several parts.</param>
/// <param name="Output">Set where its job can have several outputs.</param>
internal sealed record Piece(int Number, int Attempt, Rank From, Rank To, PartGroups? Groups = null, OutputId? Output = null)
{
    public Rank Size => To - From;
}

/// <summary>Names one output of a job, so that a late piece of an earlier output is not taken for one of the current.</summary>
/// <param name="Value">The name.</param>
/// <param name="StaysOnNodes">Each piece goes to a sink of the node that merges it.</param>
internal sealed record OutputId(Guid Value, bool StaysOnNodes);
