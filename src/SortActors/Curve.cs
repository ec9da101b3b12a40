namespace HistoSort;

/// <summary>
/// A path through the grid that the quantiles of 2 to 8 keys make. Rows that are close on it are close in every key, so a query by any
/// one of them can skip most files and row groups.
/// </summary>
public enum Curve
{
    /// <summary>Each cell is next to the one before it, which gives the tighter bounds.</summary>
    Hilbert = 1,

    /// <summary>The bits of the cell's coordinates are interleaved, the first key's first.</summary>
    Z = 2,
}
